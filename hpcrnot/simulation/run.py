"""A whole run: checks, the initial state or a checkpoint, the time loop."""

import math
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING

from hpcrnot.errors import HpcrnotError, InputError
from hpcrnot.job.settings import Job
from hpcrnot.job.writing import job_text
from hpcrnot.model.model import Model, build_model, resolved_job
from hpcrnot.simulation.claim import claim
from hpcrnot.simulation.continuation import continued, find_past, update_finished
from hpcrnot.simulation.initial import SOURCE, Source, find_source, fingerprint, set_initial_state
from hpcrnot.simulation.loop import Limits, TimeLoop
from hpcrnot.simulation.memory import require_memory
from hpcrnot.simulation.observers import Observer, series_of
from hpcrnot.simulation.outputs import job_observers
from hpcrnot.simulation.reporter import Outcome, Reporter
from hpcrnot.simulation.sampler import Sampler
from hpcrnot.simulation.saver import Saver
from hpcrnot.simulation.signals import StopSignals
from hpcrnot.simulation.solvers import open_solver, solver_name
from hpcrnot.storage.checkpoints import CheckpointWriter
from hpcrnot.storage.directory import RESULT, remove_checkpoints
from hpcrnot.storage.files import writing
from hpcrnot.storage.header import Header
from hpcrnot.storage.record import check_names
from hpcrnot.storage.result import write_result
from hpcrnot.storage.rows import backend_for, choose_backend

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World

MakeObserver = Callable[[Model], Observer]


class _Mute(Reporter):
    def warn(self, text: str) -> None:
        pass


def run_job(
    job: Job,
    directory: str | Path,
    world: "World",
    *,
    resume: bool = False,
    overwrite: bool = False,
    walltime: float | None = None,
    stop_at: float | None = None,
    reporter: Reporter | None = None,
    observers: Sequence[MakeObserver] = (),
    signals: StopSignals | None = None,
) -> Outcome:
    """Collective. Runs `job` into `directory`, until its end or until it is asked to stop.

    `walltime` is in seconds from now, `stop_at` in a.u. Each of `observers` makes one more Observer from the model.
    A caller that already listens for `signals` hands them in; otherwise they are caught for the length of the call.
    """
    started, directory = monotonic(), Path(directory)
    reporter = (reporter or Reporter()) if world.is_root else _Mute()
    if resume and overwrite:
        raise InputError("--resume and --overwrite contradict each other")
    for name, limit in (("--walltime", walltime), ("--stop-at", stop_at)):
        if limit is not None and not limit >= 0:
            raise InputError(f"{name}: must be 0 or more, not {limit}")
    choose_backend(job.checkpoint.backend, world, job.source)  # it may refuse, and should before the directory is made
    model, watching = prepare(job, world, observers)

    with (
        nullcontext(signals) if signals else StopSignals() as heard,
        claim(directory, world, resume or overwrite) as occupied,
    ):
        backend = backend_for(job.checkpoint.backend, directory, world, job.source)
        origin = None
        if resume and occupied:
            asked = replace(resolved_job(job, model), stored=job.stored)
            past = world.on_root(lambda: find_past(asked, directory, reporter.warn))
            job, origin = continued(asked, past.job), past.checkpoint
            if past.index >= 0 and origin is None:
                names = [series.name for series in series_of(watching)]
                if keys := world.on_root(lambda: update_finished(job, past.job, directory, names)):
                    reporter.note(f"stored the new {', '.join(keys)}")
                return Outcome(directory, past.index * job.time.sample, past.index * job.time.sample)
            model, watching = prepare(job, world, observers)
        job = resolved_job(job, model)
        source = None if origin else world.on_root(lambda: find_source(job, directory))
        with open_solver(job, model, world) as solver:
            reporter.note(
                f"{job.name}: {solver_name(job)}, {job.grid.points} points, {job.samples} samples, "
                f"{world.size} rank{'s' * (world.size > 1)}, {backend} checkpoints"
            )
            sampler = Sampler(job, solver, watching, world)
            tables = job.tables | ({SOURCE: fingerprint(source.checkpoint)} if source else {})
            header = Header(job_text(job), tables, math.nan, math.nan, world.size, 0.0, complete=False)
            if origin:
                header = replace(origin.header, job_text=header.job_text, ranks=world.size)
                sampler.restore(origin)
                solver.restore(origin.load_state(solver.state(), world))
                reporter.note(f"resuming at t = {origin.index * job.time.sample:g} from {origin.path}")
                for doubt in job.table_doubts:
                    reporter.warn(doubt)
            else:
                header = _begin(job, model, directory, occupied, header, sampler, source, world, reporter)
            final = float(model.field.vector_potential((job.samples - 1) * job.time.sample))
            header = replace(header, asymptotes=model.asymptotes, final_vector_potential=final)
            saver = Saver(directory, header, sampler, CheckpointWriter(directory, world, backend, origin), world)
            deadline = math.inf if walltime is None else started + walltime
            limits = Limits(heard, deadline, math.inf if stop_at is None else stop_at)
            loop, setup_seconds = TimeLoop(job, sampler, saver, limits, world, reporter), monotonic() - started
            setup_steps = solver.steps
            stopped_by = loop.run()
            return world.on_root(
                lambda: Outcome(
                    directory=directory,
                    time=sampler.record.index * job.time.sample,
                    end=(job.samples - 1) * job.time.sample,
                    stopped_by=stopped_by,
                    norm=sampler.norm,
                    smallest_occupation=_smallest_occupation(job, sampler),
                    steps=solver.steps - setup_steps,
                    setup_seconds=setup_seconds,
                    stepping_seconds=loop.stepping_seconds,
                    writing_seconds=saver.seconds,
                )
            )


def prepare(job: Job, world: "World", more: Sequence[MakeObserver] = ()) -> tuple[Model, list[Observer]]:
    """Collective. The model and the observers of a job that has passed all checks but those of directories."""
    levels = job.initial.level + 1
    require_memory(job, world, levels)
    with world.together():
        model = build_model(job)
        observers = [*job_observers(job, model), *(make(model) for make in more)]
        check_names(series_of(observers))
    require_memory(job, world, levels, series_of(observers))
    return model, observers


def _begin(
    job: Job,
    model: Model,
    directory: Path,
    occupied: bool,
    header: Header,
    sampler: Sampler,
    source: Source | None,
    world: "World",
    reporter: Reporter,
) -> Header:
    """Takes the first sample. A run that is to be replaced stays until its successor has got that far."""

    def clear() -> None:
        with writing(directory / RESULT):
            remove_checkpoints(directory)  # the result stays until the new one replaces it

    if not occupied:  # so that a run killed in a long search for its ground state can be resumed, too
        world.on_root(lambda: write_result(directory, header, sampler.record.datasets()))
    try:
        header = set_initial_state(job, model, sampler.solver, source, header, world, reporter)
        sampler.take(0)
    except HpcrnotError:
        if not occupied:
            world.on_root((directory / RESULT).unlink)
        raise
    if occupied:
        world.on_root(clear)
    return header


def _smallest_occupation(job: Job, sampler: Sampler) -> float | None:
    if job.method.name != "tdrnot":
        return None
    return float(sampler.record.datasets()["occupations"].values[:, -1].max())
