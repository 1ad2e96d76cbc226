"""The convergence check: a job is repeated with one setting refined at a time, and what it measures is compared."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from time import monotonic

from hpcrnot.analysis.convergence import Convergence, judge_convergence
from hpcrnot.analysis.doubts import noise_warnings
from hpcrnot.analysis.measures import measures_yields
from hpcrnot.errors import ArgumentError, InputError, RunError
from hpcrnot.job.changing import with_changes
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
from hpcrnot.simulation.workspace import Workspace, locked_directory
from hpcrnot.storage.directory import holds_run, remove_run
from hpcrnot.storage.lock import Lock, in_use
from hpcrnot.storage.result_file import open_result
from hpcrnot.studies.refining import BASE, BOX, SAMPLE, STEP, Ladder, Levels, raised, refinements_of

CONVERGED = "converged"  # the directory of the final run, and the name of its job's file


@dataclass
class Study:
    """The runs in one directory. All methods are collective, but for those that say otherwise."""

    ladder: Ladder
    directory: Path
    world: World
    names: Sequence[str]  # the refinements that were asked for, or none for all
    with_sample: bool  # whether all of them include that of time.sample
    band: tuple[float, float] | None
    tolerance: float
    overwrite: bool
    deadline: float
    reporter: Reporter
    _held: tuple[Workspace, StopSignals] | None = None
    _run_ids: dict[str, str] = field(default_factory=dict)

    def plan(self, levels: Levels, names: Sequence[str] = ()) -> tuple[dict[str, list[str]], dict[str, str]]:
        """The `--set` strings of those refinements that apply at these levels, and why others cannot be made."""
        possible = refinements_of(self.ladder.system(levels), self.with_sample or SAMPLE in self.names)
        plan, refused = {}, {}
        if not (names or self.names) and self.ladder.system(levels).advice.wall_presses():
            del possible[BOX]
            refused[BOX] = "its wall presses on the atom, and so counts as physics. If it is not, raise grid.radius."
        for name in (name for name in names or self.names or possible if name in possible):
            try:
                with self.world.together():
                    job = self.ladder.job(finer := raised(levels, [name]))
                prepare(job, self.world)
                self.world.on_root(partial(find_source, job, self.directory / self.ladder.name(finer)))
                plan[name] = possible[name]
            except InputError as error:
                refused[name] = str(error)
        return plan, refused

    @contextmanager
    def opened(self, first_plan: Sequence[str], signals: StopSignals | None) -> Iterator[None]:
        with (
            nullcontext(signals) if signals else StopSignals() as heard,
            locked_directory(self.directory, self.world, may_hold_run=True) as workspace,
        ):
            self.world.on_root(lambda: _require_idle([self.directory / name for name in (BASE, *first_plan)]))
            self._held = workspace, heard
            yield

    def check(self, levels: Levels, plan: dict[str, list[str]]) -> Convergence | None:
        """Runs the job at these levels and the planned refinements of it, and judges them. None if it was stopped."""
        if not all(self._run(one) for one in (levels, *(raised(levels, [name]) for name in plan))):
            return None

        def judge() -> Convergence:
            refined = {name: self.result(raised(levels, [name])) for name in plan}
            return judge_convergence(self.result(levels), refined, plan, self.tolerance, self.band)

        return self.world.on_root(judge)

    def result(self, levels: Levels) -> Result:
        """For rank 0. It has the job's Python functions, which a stored one has lost."""
        result = open_result(folder := self.directory / self.ladder.name(levels))
        if result.run_id != self._run_ids[folder.name]:
            raise RunError(f"{folder} was replaced by another run during the check, so nothing is judged")
        return replace(result, job=self.ladder.job(levels))

    def _run(self, levels: Levels) -> bool:
        """Returns whether the run is complete."""
        assert self._held
        if (name := self.ladder.name(levels)) in self._run_ids:
            return True
        replaces = self.overwrite and not levels
        outcome = run_job(
            self.ladder.job(levels),
            self.directory / name,
            self.world,
            resume=not replaces,
            overwrite=replaces,
            walltime=max(0.0, self.deadline - monotonic()),
            reporter=self.reporter,
            signals=self._held[1],
        )
        self._held[0].require_held()
        self._run_ids[name] = outcome.run_id
        if replaces:  # or a check that is stopped and goes on would meet runs of the old job
            self._remove_other_runs()
        return outcome.complete

    def _remove_other_runs(self) -> None:
        known = {*refinements_of(self.ladder.system({}), with_sample=True), CONVERGED}

        def is_ours(folder: Path) -> bool:
            return all(part.rstrip("0123456789") in known for part in folder.name.split("+")) and holds_run(folder)

        for folder in self.world.on_root(lambda: sorted(filter(is_ours, self.directory.iterdir()))):
            with locked_directory(folder, self.world, may_hold_run=True):
                self.world.on_root(partial(remove_run, folder))
        self.world.on_root(lambda: (self.directory / f"{CONVERGED}.toml").unlink(missing_ok=True))


def check_convergence(
    job: Job,
    directory: str | Path,
    world: World,
    names: Sequence[str] = (),
    *,
    tolerance: float = 0.1,
    band: tuple[float, float] | None = None,
    overwrite: bool = False,
    walltime: float = math.inf,
    reporter: Reporter | None = None,
    signals: StopSignals | None = None,
) -> Convergence | None:
    """Collective. Runs the job and the named refinements (by default, all that apply) into `directory`.

    Returns None if it was stopped; the same call without `overwrite` then goes on, and repeats no finished run.
    """
    reporter = reporter or Reporter()
    study, plan = begin_study(job, directory, world, names, False, tolerance, band, overwrite, walltime, reporter)
    with study.opened(list(plan), signals):
        if found := study.check({}, plan):
            for warning in world.on_root(lambda: noise_warnings(study.result({}))) * world.is_root:
                reporter.warn(warning)
        return found


def begin_study(
    job: Job,
    directory: str | Path,
    world: World,
    names: Sequence[str],
    with_sample: bool,
    tolerance: float,
    band: tuple[float, float] | None,
    overwrite: bool,
    walltime: float,
    reporter: Reporter,
) -> tuple[Study, dict[str, list[str]]]:
    """Collective. Checks all that can be before the first run, and returns the plan of the first refinements too."""
    deadline, directory = monotonic() + walltime, Path(directory)
    if not 0 < tolerance < math.inf:
        raise ArgumentError("tolerance", f"must be a positive share, such as 0.1, not {tolerance}")
    job = job if overwrite else _with_tolerance_of(directory / BASE, job, world)
    system = prepare(job, world).system
    _require_something_to_judge(job, band)
    possible = refinements_of(system, with_sample=True)
    for name in (name for name in names if name not in possible):
        cause = f"the {system.method.label} has no {excerpt(name)} to refine; choose from {', '.join(possible)}"
        raise ArgumentError("refine", cause)
    study = Study(Ladder(job), directory, world, names, with_sample, band, tolerance, overwrite, deadline, reporter)
    plan, refused = study.plan({})
    for name, cause in refused.items():
        if names or name == STEP:
            raise InputError(f"cannot refine the {name}: {cause}")
        if world.is_root:
            reporter.warn(f"the {name} cannot be refined, and goes unchecked: {cause}")
    return study, plan


def _require_something_to_judge(job: Job, band: tuple[float, float] | None) -> None:
    if job.samples < 2:
        raise job.error("time.end", "the job has a single sample, and so no spectrum")
    if band and band[1] > (nyquist := math.pi / job.time.sample):
        raise ArgumentError("band", f"the spectrum ends at π / time.sample = {nyquist:.4g} a.u.")
    is_fixed = job.spectrum.kind == "laser" or (job.spectrum.kind in ("linear", "cross-section") and not job.pulses)
    if is_fixed and not (measures_yields(job) or job.output.populations):
        raise job.error("spectrum.kind", f"no refinement can change this job's {job.spectrum.kind} spectrum")


def _with_tolerance_of(base: Path, job: Job, world: World) -> Job:
    """A check goes on with the tolerance that it began with, which may be an earlier version's default."""
    begun = world.on_root(lambda: (continued(job, stored_job(base)) if holds_run(base) else job).time.tolerance)
    return job if begun == job.time.tolerance else with_changes(job, {"time.tolerance": begun})


def _require_idle(folders: Sequence[Path]) -> None:
    for folder in filter(in_use, folders):
        Lock(folder).release()  # it names the owner, or finds that it has died
