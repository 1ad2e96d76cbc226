"""The convergence check: a job is repeated with one setting refined at a time, and the spectra are compared."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING

import numpy as np

from hpcrnot.analysis.distances import band_changes, distance, trusted_range
from hpcrnot.analysis.runs import landmarks, noise_doubts, run_spectrum
from hpcrnot.arrays import RealArray
from hpcrnot.errors import ArgumentError, InputError
from hpcrnot.job.reading import with_settings
from hpcrnot.job.settings import Job
from hpcrnot.job.units import excerpt
from hpcrnot.result import Result
from hpcrnot.simulation.initial import find_source
from hpcrnot.simulation.preparation import prepare
from hpcrnot.simulation.reporter import Reporter
from hpcrnot.simulation.run import run_job
from hpcrnot.simulation.signals import StopSignals
from hpcrnot.simulation.workspace import locked_directory
from hpcrnot.storage.directory import remove_run
from hpcrnot.storage.result_file import open_result
from hpcrnot.system import System

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World

STEP = "step"  # the refinement that every method has
BASE = "base"  # the directory of the job as given
LEAKAGE_LEFT = 0.1  # a band of which a fade leaves less, relative to the whole spectrum, is mostly leakage
BANDS = 100  # up to π/sample, where there are no harmonics to go by


@dataclass(frozen=True)
class Refinement:
    name: str  # also of its directory
    settings: list[str]
    change: float  # ‖S_base − S‖ / ‖S‖ over all frequencies
    band_changes: RealArray
    trusted: tuple[float, float] | None


@dataclass(frozen=True)
class Convergence:
    """How far a job's spectrum moves when its numerics are refined. Frequencies are in a.u.

    Attributes:
        kind: Of the spectrum.
        edges: Of the bands into which it is cut.
        trusted: The unbroken range of frequencies, around the strongest band, in which no band changes by more than
            the tolerance; None if the strongest band itself does. It ends where the spectrum is only leakage.
        refinements: Each has a `.name`, its `.settings`, the relative `.change` of the whole spectrum, the
            `.band_changes`, and a `.trusted` range of its own.
    """

    edges: RealArray  # of the bands, a.u.
    fundamental: float  # of the harmonics, or 0
    floor: float | None  # above this frequency there is only the leakage of the record's end; no band lies there
    tolerance: float
    refinements: list[Refinement]
    trusted: tuple[float, float] | None
    kind: str


def check_convergence(
    job: Job,
    directory: str | Path,
    world: "World",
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
    system = prepare(job, world).system
    if job.samples < 2:
        raise job.error("time.end", "the job has a single sample, and so no spectrum")
    if job.spectrum.kind == "laser" or (job.spectrum.kind in ("linear", "cross-section") and not job.pulses):
        raise job.error("spectrum.kind", f"no refinement can change this job's {job.spectrum.kind} spectrum")
    plan = _plan(system, directory, world, names, reporter.warn if world.is_root else lambda _: None)
    with nullcontext(signals) if signals else StopSignals() as heard:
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
            if overwrite and name == BASE:  # or a check that is stopped and goes on would meet runs of the old job
                _remove_runs([directory / refinement for refinement in plan], world)
            if not outcome.complete:
                return None

    def judge() -> Convergence:
        base, *refined = (replace(open_result(directory / name), job=job) for name in (BASE, *plan))
        for doubt in noise_doubts(base):
            reporter.warn(doubt)
        if job.photoelectrons.is_on:
            reporter.warn(
                "only the spectrum of light is judged, and not [photoelectrons]; overlay those of the runs in "
                f"{directory} with `hpcrnot plot --panel electrons`"
            )
        return _judge(base, dict(zip(plan, refined, strict=True)), plan, tolerance)

    return world.on_root(judge)


def _remove_runs(folders: Sequence[Path], world: "World") -> None:
    for folder in folders:
        with locked_directory(folder, world, may_hold_run=True):
            world.on_root(partial(remove_run, folder))


def refinements_of(system: System) -> dict[str, list[str]]:
    """By name, the `--set` strings of all that apply: first the step, then the space, then the method's others."""
    step = system.model.schedule.step
    of_method = system.method.refinements(step)
    return {STEP: of_method[STEP]} | system.space.refinements(step) | of_method


def _plan(
    system: System, directory: Path, world: "World", names: Sequence[str], warn: Callable[[str], None]
) -> dict[str, list[str]]:
    """Checks every run before the first begins."""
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


def _judge(base: Result, runs: Mapping[str, Result], plan: Mapping[str, list[str]], tolerance: float) -> Convergence:
    ours, marks = run_spectrum(base), landmarks(base)
    fundamental, nyquist = marks.fundamental if marks.cutoffs else 0.0, ours.omega[-1]
    # Two orders around each odd harmonic: narrower bands would judge the gaps between the peaks.
    width = max(2 * fundamental or nyquist / BANDS, 4 * ours.spacing)
    edges = np.minimum(width * np.arange(max(1, int(nyquist / width)) + 1), nyquist)
    anchor = int(abs(ours.band_integrals(edges)).argmax())
    floor = _leakage_floor(base, edges)
    edges = edges if floor is None else edges[edges <= max(floor, edges[anchor + 1])]
    refinements = []
    for name, result in runs.items():
        theirs = run_spectrum(result)
        changes = band_changes(ours, theirs, edges)
        change = distance(ours.value, theirs.value, ours.spacing).relative
        trusted = trusted_range(edges, changes, tolerance, anchor)
        refinements.append(Refinement(name, plan[name], change, changes, trusted))
    worst = np.max([refinement.band_changes for refinement in refinements], axis=0)
    trusted = trusted_range(edges, worst, tolerance, anchor)
    return Convergence(edges, fundamental, floor, tolerance, refinements, trusted, base.job.spectrum.kind)


def _leakage_floor(result: Result, edges: RealArray) -> float | None:
    """Runs agree on the leakage of the record's abrupt end, which says nothing of the signal beneath it."""
    if result.job.spectrum.window != "none":
        return None
    settings = [result.job.spectrum.model_copy(update={"kind": "larmor", "window": name}) for name in ("none", "fade")]
    whole, left = (run_spectrum(result, one).band_integrals(edges) for one in settings)
    last = np.flatnonzero(left * whole.sum() >= LEAKAGE_LEFT * whole * left.sum())[-1]
    return float(edges[last + 1]) if last + 2 < len(edges) else None
