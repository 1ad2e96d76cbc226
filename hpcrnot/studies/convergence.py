"""The convergence check: a job is repeated with one setting refined at a time, and the spectra are compared."""

import math
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from time import monotonic

from hpcrnot.analysis.convergence import Convergence, judge_convergence
from hpcrnot.analysis.doubts import noise_warnings
from hpcrnot.errors import ArgumentError, InputError, RunError
from hpcrnot.job.changing import with_changes, with_settings
from hpcrnot.job.keys import settings_texts
from hpcrnot.job.settings import Job
from hpcrnot.job.units import excerpt
from hpcrnot.parallel.world import World
from hpcrnot.result import Result
from hpcrnot.simulation.continuation import continued, stored_job
from hpcrnot.simulation.initial import find_source
from hpcrnot.simulation.preparation import prepare
from hpcrnot.simulation.reporter import Reporter
from hpcrnot.simulation.run import run_job
from hpcrnot.simulation.stopping import StopSignals
from hpcrnot.simulation.workspace import locked_directory
from hpcrnot.storage.directory import holds_run, remove_run
from hpcrnot.storage.lock import Lock, in_use
from hpcrnot.storage.result_file import open_result
from hpcrnot.system import System

STEP = "step"  # the refinement that every method has
_TIGHTER_TOLERANCE = 30
BASE = "base"  # the directory of the job as given


def check_convergence(
    job: Job,
    directory: str | Path,
    world: World,
    names: Sequence[str] = (),
    *,
    tolerance: float = 0.1,
    overwrite: bool = False,
    walltime: float = math.inf,
    reporter: Reporter | None = None,
    signals: StopSignals | None = None,
) -> Convergence | None:
    """Collective. Runs the job and the named refinements (by default, all that apply) into `directory`.

    Returns None if it was stopped; the same call without `overwrite` then goes on, and repeats no finished run.
    """
    started, directory, reporter = monotonic(), Path(directory), reporter or Reporter()
    if not 0 < tolerance < math.inf:
        raise ArgumentError("tolerance", f"must be a positive share, such as 0.1, not {tolerance}")
    job = job if overwrite else _with_tolerance_of(directory / BASE, job, world)
    system = prepare(job, world).system
    if job.samples < 2:
        raise job.error("time.end", "the job has a single sample, and so no spectrum")
    if job.spectrum.kind == "laser" or (job.spectrum.kind in ("linear", "cross-section") and not job.pulses):
        raise job.error("spectrum.kind", f"no refinement can change this job's {job.spectrum.kind} spectrum")
    plan = _plan(system, directory, world, names, reporter.warn if world.is_root else lambda _: None)
    run_ids: dict[str, str] = {}

    def result_of(name: str) -> Result:
        result = open_result(directory / name)
        if result.run_id != run_ids[name]:
            raise RunError(f"{directory / name} was replaced by another run during the check, so nothing is judged")
        return replace(result, job=job)

    def judge() -> Convergence:
        base, *refined = map(result_of, (BASE, *plan))
        for warning in noise_warnings(base):
            reporter.warn(warning)
        if job.photoelectrons.is_on:
            reporter.warn(
                "only the spectrum of light is judged, and not [photoelectrons]; overlay those of the runs in "
                f"{directory} with `hpcrnot plot --panel electrons`"
            )
        return judge_convergence(base, dict(zip(plan, refined, strict=True)), plan, tolerance)

    with (
        nullcontext(signals) if signals else StopSignals() as heard,
        locked_directory(directory, world, may_hold_run=True) as workspace,
    ):
        world.on_root(lambda: _require_idle([directory / name for name in (BASE, *plan)]))
        for name, settings in {BASE: [], **plan}.items():
            outcome = run_job(
                replace(with_settings(job, settings), name=f"{job.name}, {name}"),
                directory / name,
                world,
                resume=not overwrite,
                overwrite=overwrite,
                walltime=max(0.0, started + walltime - monotonic()),
                reporter=reporter,
                signals=heard,
            )
            workspace.require_held()
            run_ids[name] = outcome.run_id
            if overwrite and name == BASE:  # or a check that is stopped and goes on would meet runs of the old job
                _remove_runs([directory / refinement for refinement in plan], world)
            if not outcome.complete:
                return None
        return world.on_root(judge)


def _with_tolerance_of(base: Path, job: Job, world: World) -> Job:
    """A check goes on with the tolerance that it began with, which may be an earlier version's default."""
    begun = world.on_root(lambda: (continued(job, stored_job(base)) if holds_run(base) else job).time.tolerance)
    return job if begun == job.time.tolerance else with_changes(job, {"time.tolerance": begun})


def _require_idle(folders: Sequence[Path]) -> None:
    for folder in filter(in_use, folders):
        Lock(folder).release()  # it names the owner, or finds that it has died


def _remove_runs(folders: Sequence[Path], world: World) -> None:
    for folder in folders:
        with locked_directory(folder, world, may_hold_run=True):
            world.on_root(partial(remove_run, folder))


def refinements_of(system: System) -> dict[str, list[str]]:
    """By name, the `--set` strings of each refinement that applies: the step's, the space's, then the method's."""
    step, tolerance = system.model.schedule.step, system.job.time.tolerance
    shorter = {"time.step": step / 2}
    if system.method.adapts_step:
        shorter["time.tolerance"] = float(f"{max(tolerance / _TIGHTER_TOLERANCE, 1e-14):.3g}")
    found = {STEP: shorter, **system.advice.refinements(step), **system.method.advice(system.model).refinements}
    return {name: settings_texts(changes) for name, changes in found.items()}


def _plan(
    system: System, directory: Path, world: World, names: Sequence[str], warn: Callable[[str], None]
) -> dict[str, list[str]]:
    """By name, the `--set` strings of the refinements to run. Each is checked before the first run begins."""
    possible, plan = refinements_of(system), {}
    for name in names or possible:
        if name not in possible:
            cause = f"the {system.method.label} has no {excerpt(name)} to refine; choose from {', '.join(possible)}"
            raise ArgumentError("refine", cause)
        try:
            refined = with_settings(system.job, possible[name])
            prepare(refined, world)
            world.on_root(partial(find_source, refined, directory / name))
            plan[name] = possible[name]
        except InputError as error:
            if names or name == STEP:
                raise InputError(f"cannot refine the {name}: {error}") from None
            warn(f"the {name} cannot be refined, and goes unchecked: {error}")
    return plan
