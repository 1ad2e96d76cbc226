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
from hpcrnot.analysis.runs import landmarks, run_spectrum
from hpcrnot.arrays import RealArray
from hpcrnot.errors import InputError
from hpcrnot.job.reading import with_settings
from hpcrnot.job.settings import Job
from hpcrnot.model.model import STEP_SAFETY, build_model
from hpcrnot.result import Result
from hpcrnot.simulation.initial import find_source
from hpcrnot.simulation.reporter import Reporter
from hpcrnot.simulation.run import prepare, run_job
from hpcrnot.simulation.signals import StopSignals
from hpcrnot.storage.result import open_result

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World

REFINEMENTS = ("step", "grid", "box", "orbitals")
BASE = "base"  # the directory of the job as given
FINER_GRID, LARGER_BOX, MORE_ORBITALS, TIGHTER_TOLERANCE = 1.25, 1.5, 2, 30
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
    """`trusted` is the unbroken range of frequencies, around the strongest band, in which no band changes by more
    than `tolerance`; None if the strongest band itself does."""

    edges: RealArray  # of the bands, a.u.
    fundamental: float  # of the harmonics, or 0
    floor: float | None  # above this frequency there is only the leakage of the record's end; no band lies there
    tolerance: float
    refinements: list[Refinement]
    trusted: tuple[float, float] | None


def check_convergence(
    job: Job,
    directory: str | Path,
    world: "World",
    names: Sequence[str] = (),
    *,
    tolerance: float = 0.1,
    overwrite: bool = False,
    walltime: float | None = None,
    reporter: Reporter | None = None,
    signals: StopSignals | None = None,
) -> Convergence | None:
    """Collective. Runs the job and the named refinements (by default, all that apply) into `directory`.

    Returns None if it was stopped; the same call then goes on, and repeats no finished run.
    """
    started, directory, reporter = monotonic(), Path(directory), reporter or Reporter()
    if not 0 < tolerance < math.inf:
        raise InputError(f"--tolerance: must be a positive share, such as 0.1, not {tolerance}")
    prepare(job, world)
    if job.samples < 2:
        raise job.error("time.end", "the job has a single sample, and so no spectrum")
    if job.spectrum.kind == "laser" or (job.spectrum.kind in ("linear", "cross-section") and not job.pulses):
        raise job.error("spectrum.kind", f"no refinement can change this job's {job.spectrum.kind} spectrum")
    plan = _plan(job, world, names, reporter.warn if world.is_root else lambda _: None)
    with nullcontext(signals) if signals else StopSignals() as heard:
        for name, settings in {BASE: [], **plan}.items():
            outcome = run_job(
                replace(with_settings(job, settings), name=f"{job.name}, {name}"),
                directory / name,
                world,
                resume=not overwrite,
                overwrite=overwrite,
                walltime=None if walltime is None else max(0.0, started + walltime - monotonic()),
                reporter=reporter,
                signals=heard,
            )
            if not outcome.complete:
                return None

    def judge() -> Convergence:
        base, *refined = (replace(open_result(directory / name), job=job) for name in (BASE, *plan))
        return _judge(base, dict(zip(plan, refined, strict=True)), plan, tolerance)

    return world.on_root(judge)


def refined_settings(job: Job, name: str) -> list[str]:
    """The `--set` strings of one of REFINEMENTS."""
    from scipy.fft import next_fast_len

    step, grid, width = build_model(job).schedule.step, job.grid, job.absorber.width
    match name:
        case "step":
            tighter = f"time.tolerance={max(job.time.tolerance / TIGHTER_TOLERANCE, 1e-14):.3g}"
            return [f"time.step={step / 2!r}", *[tighter] * (job.method.name == "tdrnot")]
        case "grid":
            points = next_fast_len(math.ceil(FINER_GRID * grid.points), real=True)
            finer = [f"grid.points={points}", f"grid.spacing={grid.length / points!r}", f"absorber.width={width!r}"]
            # A step that suited the coarser grid may lie past this one's resonance bound.
            safe = STEP_SAFETY * build_model(with_settings(job, finer)).schedule.step_bound
            return [*finer, f"time.step={min(step, float(f'{safe:.3g}'))!r}"]
        case "box":
            points = next_fast_len(math.ceil(LARGER_BOX * grid.points), real=True)
            while (points - grid.points) % 2:  # so that the old points are among the new
                points = next_fast_len(points + 1)
            return [f"grid.points={points}", f"absorber.width={width * points / grid.points!r}"]
        case "orbitals" if job.method.orbitals and job.method.name == "tdrnot":
            return [f"method.orbitals={job.method.orbitals + MORE_ORBITALS}"]
        case "orbitals":
            raise job.error("method.name", "the exact solver has no orbitals")
    raise InputError(f"{name!r} is not one of {', '.join(REFINEMENTS)}")


def _plan(job: Job, world: "World", names: Sequence[str], warn: Callable[[str], None]) -> dict[str, list[str]]:
    """Checks every run before the first begins."""
    plan = {}
    for name in names or [name for name in REFINEMENTS if name != "orbitals" or job.method.name == "tdrnot"]:
        try:
            settings = refined_settings(job, name)
            refined = with_settings(job, settings)
            prepare(refined, world)
            world.on_root(partial(find_source, refined))
            plan[name] = settings
        except InputError as error:
            if names or name == "step":
                raise InputError(f"cannot refine the {name}: {error}") from None
            warn(f"the {name} cannot be refined, and goes unchecked: {error}")
    return plan


def _judge(base: Result, runs: Mapping[str, Result], plan: Mapping[str, list[str]], tolerance: float) -> Convergence:
    ours, marks = run_spectrum(base), landmarks(base)
    fundamental, nyquist = marks.fundamental * bool(marks.cutoffs), ours.omega[-1]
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
    return Convergence(edges, fundamental, floor, tolerance, refinements, trusted)


def _leakage_floor(result: Result, edges: RealArray) -> float | None:
    """Runs agree on the leakage of the record's abrupt end, which says nothing of the signal beneath it."""
    if result.job.spectrum.window != "none":
        return None
    settings = [result.job.spectrum.model_copy(update={"kind": "larmor", "window": name}) for name in ("none", "fade")]
    whole, left = (run_spectrum(result, one).band_integrals(edges) for one in settings)
    last = np.flatnonzero(left * whole.sum() >= LEAKAGE_LEFT * whole * left.sum())[-1]
    return float(edges[last + 1]) if last + 2 < len(edges) else None
