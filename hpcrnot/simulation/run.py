"""A whole run: checks, the initial state or a checkpoint, the time loop."""

import math
import signal
from collections.abc import Callable, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from time import monotonic
from uuid import uuid4

from hpcrnot.errors import ArgumentError, HpcrnotError, RunError
from hpcrnot.job.settings import Job
from hpcrnot.job.writing import job_text
from hpcrnot.observables.observer import MakeObserver, series_of
from hpcrnot.observables.photoelectrons import AT_REST
from hpcrnot.parallel.alone import on_root_alone
from hpcrnot.parallel.cores import shared_core_warnings
from hpcrnot.parallel.world import World
from hpcrnot.reports.messages import counted
from hpcrnot.result import Stretch
from hpcrnot.simulation.continuation import Past, continued, find_past, update_finished
from hpcrnot.simulation.initial import Source, find_source, fingerprint, set_initial_state
from hpcrnot.simulation.loop import TimeLoop
from hpcrnot.simulation.memory import require_room_for_results
from hpcrnot.simulation.preparation import Prepared, prepare, with_observers
from hpcrnot.simulation.provenance import new_stretch
from hpcrnot.simulation.reporter import Mute, Outcome, Remembering, Reporter
from hpcrnot.simulation.sampler import Sampler
from hpcrnot.simulation.saver import Saver
from hpcrnot.simulation.sharing import leaves_to_root
from hpcrnot.simulation.stopping import Limits, StopSignals
from hpcrnot.simulation.workspace import Workspace, locked_directory
from hpcrnot.storage.backends import backend_for, choose_backend
from hpcrnot.storage.directory import RESULT, holds_run
from hpcrnot.storage.header import SOURCE, Header
from hpcrnot.storage.identity import result_header
from hpcrnot.storage.result_file import write_result
from hpcrnot.system import System


def run_job(
    job: Job,
    directory: str | Path,
    world: World,
    *,
    resume: bool = False,
    overwrite: bool = False,
    walltime: float = math.inf,
    stop_at: float = math.inf,
    reporter: Reporter | None = None,
    observers: Sequence[MakeObserver] = (),
    signals: StopSignals | None = None,
    result_on_all_ranks: bool = False,
) -> Outcome:
    """Collective. Runs `job` into `directory`, until its end or until it is asked to stop.

    `walltime` is in seconds from now, `stop_at` in a.u. Each of `observers` makes one more Observer.
    A caller that already listens for `signals` hands them in; otherwise they are caught for the length of the call.
    A caller that will read the `result_on_all_ranks` says so, to have the memory for that checked first.
    """
    started, folder = monotonic(), Path(directory)
    if resume and overwrite:
        raise ArgumentError("resume", "contradicts overwrite")
    if not stop_at >= 0:
        raise ArgumentError("stop_at", f"must be 0 or more, not {stop_at}")
    choose_backend(job.checkpoint.backend, world, job.source)  # it may refuse, and should before the directory is made
    prepared = prepare(job, world, observers)
    if result_on_all_ranks:
        require_room_for_results(job, world, prepared.observers)
    with nullcontext(signals) if signals else StopSignals() as heard:
        limits = Limits(heard, started + walltime, stop_at)

        def run_on(workers: World, relayed: Callable[[], int] | None = None) -> Outcome:
            with (
                heard.relaying(relayed),
                locked_directory(folder, workers, may_hold_run=resume or overwrite) as workspace,
                closing((reporter or Reporter()) if workers.is_root else Mute()) as listener,
            ):
                run = _Run(workspace, workers, world.size, Remembering(listener), limits, started)
                goes_on = resume and workspace.occupied
                outcome = run.resume(prepared, observers) if goes_on else run.propagate(prepared, None)
                workers.on_root(lambda: _require_name(folder, outcome))
                return outcome

        # A user's observer may count on being called on all ranks.
        if observers or not leaves_to_root(prepared.system, world):
            return run_on(world)
        try:
            return on_root_alone(world, run_on, lambda: heard.received)
        except HpcrnotError:  # a signal may be its cause, and all ranks must pass on the same ones
            heard.heard.update(*world.all_gather(set(heard.heard)))
            raise


def _require_name(asked: Path, outcome: Outcome) -> None:
    """Fails if another run has taken the `asked` name: after a success, a script would read or resume that one."""
    if outcome.directory != asked and holds_run(asked) and not asked.samefile(outcome.directory):
        state = "is finished" if outcome.complete else f"has stopped at t = {outcome.time:g}"
        raise RunError(f"{asked} now holds another run. This one {state}, and is whole in {outcome.directory}")


@dataclass(frozen=True)
class _Run:
    workspace: Workspace
    world: World
    ranks: int  # those that were started; `world` has only the first if the job is too small to share
    reporter: Remembering
    limits: Limits
    started: float

    def resume(self, prepared: Prepared, more: Sequence[MakeObserver]) -> Outcome:
        system, world, directory = prepared.system, self.world, self.workspace.directory
        asked = system.resolved_job
        past = world.on_root(lambda: find_past(asked, directory, self.reporter.warn))
        job = continued(asked, past.job)
        if not past.is_finished:
            if job.photoelectrons.is_on and past.checkpoint and AT_REST not in past.checkpoint.common:
                system = replace(system, plane_waves=True)
                self.reporter.note("this run began with plane waves for its photoelectrons, and goes on with them")
            return self.propagate(with_observers(system.rescheduled(job), world, more), past)
        names = [series.name for series in series_of(prepared.observers)]
        if keys := world.on_root(lambda: update_finished(job, past.job, directory, names)):
            self.reporter.note(f"stored the new {', '.join(keys)}")
        end = past.index * job.time.sample
        return Outcome(directory, time=end, end=end, run_id=past.header.run_id)

    def propagate(self, prepared: Prepared, past: Past | None) -> Outcome:
        """Collective. Runs on from the checkpoint that the `past` offers, or else from t = 0."""
        system, world, workspace, reporter = prepared.system, self.world, self.workspace, self.reporter
        job, origin = system.resolved_job, past.checkpoint if past else None
        backend = backend_for(job.checkpoint.backend, workspace.directory, world, job.source)
        source = None if origin else world.on_root(lambda: find_source(job, workspace.directory))
        with system.open_solver(world) as solver:
            reporter.note(
                f"{job.name}: {system.method.label}, {system.space.label}, {job.samples} samples, "
                f"{counted(self.ranks, 'rank')}, {backend} checkpoints"
            )
            for note in system.method.advice(system.model).notes:
                reporter.note(note)
            if world.size < self.ranks:
                reporter.note("one rank does all the work, as sharing so small a job would slow it")
            stretch = new_stretch(origin.index * job.time.sample if origin else 0.0, world)
            stretch = replace(stretch, ranks=self.ranks)
            stretches = (*(past.header.stretches if past else ()), stretch)
            for warning in shared_core_warnings(world):
                reporter.warn(warning)
            sampler = Sampler(system, solver, prepared.observers, world)
            if past and origin:
                sampler.restore(origin)
                reporter.note(f"resuming at t = {origin.index * job.time.sample:g} from {origin.path}")
                for warning in job.table_warnings:
                    reporter.warn(warning)
                header = replace(past.header, stretches=stretches, closing_warnings=())
            else:
                header = self._begin(system, sampler, source, stretches)
                if workspace.occupied and not past:
                    self._spare_old_run_if_asked_to_stop()
            header = replace(
                header,
                job_text=job_text(job),
                ranks=self.ranks,
                asymptotes=system.space.asymptotes,
                final_vector_potential=float(system.model.field.vector_potential(system.model.schedule.end)),
            )
            saver = Saver(workspace, header, sampler, job.time.sample, world, reporter, backend, origin)
            loop = TimeLoop(job, sampler, saver, self.limits, world, reporter.listener)
            setup_seconds, setup_steps = monotonic() - self.started, solver.steps
            stopped_by = loop.run()
            return world.on_root(
                lambda: Outcome(
                    directory=workspace.directory,
                    time=sampler.index * job.time.sample,
                    end=system.model.schedule.end,
                    stopped_by=stopped_by,
                    norm=sampler.norm,
                    smallest_occupation=_smallest_occupation(sampler) if system.method.orbitals else None,
                    steps=solver.steps - setup_steps,
                    setup_seconds=setup_seconds,
                    stepping_seconds=loop.stepping_seconds,
                    writing_seconds=saver.seconds,
                    run_id=header.run_id,
                )
            )

    def _begin(self, system: System, sampler: Sampler, source: Source | None, stretches: tuple[Stretch, ...]) -> Header:
        """Takes the first sample. A run that is to be replaced is not touched."""
        world, workspace, job = self.world, self.workspace, system.resolved_job
        tables = job.tables | ({SOURCE: fingerprint(source.checkpoint)} if source else {})
        blank = Header(job_text(job), tables, math.nan, math.nan, self.ranks, 0.0, complete=False)
        blank = replace(blank, run_id=world.broadcast(uuid4().hex), stretches=stretches)

        def leave_blank() -> None:  # so that a run killed in a long search for its ground state can be resumed, too
            if not workspace.occupied and workspace.is_held():
                write_result(workspace.directory, blank, sampler.recording.datasets())

        def remove_blank() -> None:
            if (found := result_header(workspace.directory)) and found.run_id == blank.run_id:
                (workspace.directory / RESULT).unlink()

        world.on_root(leave_blank)
        try:
            header = set_initial_state(sampler, source, blank, world, self.reporter)
            sampler.take(0)
        except HpcrnotError:
            world.on_root(remove_blank)
            raise
        return header

    def _spare_old_run_if_asked_to_stop(self) -> None:
        """Collective. Raises RunError after a signal. It is no stop, as to resume would be to resume the old run."""
        signals = self.limits.signals
        signals.heard.update(*self.world.all_gather({signals.received, *signals.heard} - {0}))
        if heard := self.world.broadcast(min(signals.heard, default=None)):
            raise RunError(
                f"stopped by {signal.Signals(heard).name} before the new run had begun, so {self.workspace.directory} "
                "still holds the old one"
            )


def _smallest_occupation(sampler: Sampler) -> float:
    return float(sampler.recording.datasets()["occupations"].values[:, -1].max())
