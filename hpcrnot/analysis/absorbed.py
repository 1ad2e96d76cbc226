"""Whether a run has done justice to the electrons that its absorber took. Each warning names the key to change."""

from collections.abc import Iterator, Mapping

import numpy as np

from hpcrnot.analysis.electrons import electron_yields
from hpcrnot.job.settings import Job
from hpcrnot.model.momenta import NO_ABSORBER, resolving_points
from hpcrnot.series import Dataset
from hpcrnot.system import method_of

# The norm that may be lost under a field with no ion followed; less where `ionisation` tells the charges apart.
FORGOTTEN, FORGOTTEN_WITH_CHARGES = 1e-2, 1e-3
_LAST_OF_PULSE = 0.9  # of its length; what is absorbed later meets next to no field
DROPPED = 1e-3  # of the absorbed norm
MISSING = 0.05  # of the electrons
# The shares of the first and of the second electrons that may be left in the box. Once all that are faster than _SLOW
# have had the time to leave, most of the rest are in Rydberg states, which belong in no spectrum.
LEFT_EARLY, LEFT_LATE, _SLOW = (MISSING, 0.1), (0.25, 0.5), 0.3
_NOISE = 1e-8  # a smaller absorbed norm may be the time step's doing
_ROUGH = 1.2  # Σ|second differences| / Σ values, of peaks that are two points wide
_OUTERMOST = 0.05  # of the momenta, on each side


def ion_doubts(job: Job, datasets: Mapping[str, Dataset]) -> Iterator[str]:
    time, norm = datasets["time"].values, datasets["norm"].values
    if not len(time):
        return
    if job.output.ion:
        if job.initial.run and 1 - norm[0] > FORGOTTEN_WITH_CHARGES:
            yield (
                f"The run that initial.run names had lost {1 - norm[0]:.2g} of its norm, and its ion is not carried "
                "over. To follow it, put all the pulses into one job."
            )
        if (dropped := datasets["ion_dropped"].values[-1]) > DROPPED * max(norm[0] - norm[-1], _NOISE):
            yield (
                f"The ion's state is too mixed to be followed whole: a probability of {dropped:.2g} was dropped from "
                "it. Use fewer grid.points, so that its free electron leaves sooner."
            )
        return
    spans = [job.pulse_span(index) for index in range(len(job.pulses))]
    lit = [start + _LAST_OF_PULSE * (min(stop, time[-1] / _LAST_OF_PULSE) - start) for start, stop in spans]
    last_lit = max((moment for moment, span in zip(lit, spans, strict=True) if span[0] < time[-1]), default=0.0)
    lost = norm[0] - np.interp(last_lit, time, norm)
    if lost > (FORGOTTEN_WITH_CHARGES if job.output.ionisation_radius else FORGOTTEN):
        yield (
            f"{lost:.1%} of the atoms lost an electron to the absorber while a field was on, and their ions were "
            "forgotten. Their radiation and their further ionisation are missing. Set output.ion = true."
        )


def electron_doubts(job: Job, datasets: Mapping[str, Dataset]) -> Iterator[str]:
    """The spectra against the norm that was absorbed."""
    if not (job.photoelectrons.is_on and "total_spectrum" in datasets):
        return
    space, yields = method_of(job).space, electron_yields(datasets)
    if not space.absorber.any():
        yield NO_ABSORBER
        return
    absorbed, in_flight = (datasets[name].values[-1] for name in ("absorbed_norm", "electrons_in_flight"))
    longer = f"Raise {'time.free' if job.time.end is None else 'time.end'}; `hpcrnot resume` extends a run."
    free_time = datasets["time"].values[-1] - job.pulse_end
    first_left, second_left = LEFT_LATE if _SLOW * free_time > max(space.absorber_edges) else LEFT_EARLY
    if in_flight > first_left * (absorbed + in_flight) + _NOISE:
        yield (
            f"{in_flight / (absorbed + in_flight):.0%} of the electrons that have left the atom are still in the box, "
            f"and so not in the spectra: slow ones, and those in Rydberg states. {longer}"
        )
    elif job.photoelectrons.double:
        second = float(datasets["second_in_flight"].values)
        if second > second_left * (yields["double"] + second) + _NOISE:
            yield (
                f"The double spectrum holds a probability of {yields['double']:.2g}, and second electrons of "
                f"{second:.2g} are still in the box: slow ones, and those in Rydberg states. {longer}"
            )
    if absorbed < _NOISE:
        return
    momenta, total = datasets["electron_momentum"].values, datasets["total_spectrum"].values
    yield from _grid_doubts(job, momenta, total, yields["total"] / absorbed)
    if (reflected := space.reflection(momenta) @ total / (total.sum() or 1.0)) > MISSING:
        yield (
            f"The absorber reflects {reflected:.0%} of these photoelectrons, the slowest most, which distorts their "
            "spectrum. Raise absorber.width, or lower absorber.strength."
        )


def _grid_doubts(job: Job, momenta: np.ndarray, total: np.ndarray, held: float) -> Iterator[str]:
    """`held` is the share of the absorbed norm that the spectrum adds up to."""
    reach, ends = float(momenta[-1]), max(round(_OUTERMOST * len(momenta)), 1)
    misses, enough = abs(held - 1) > MISSING, resolving_points(job, reach)
    account = f"The photoelectron spectrum adds up to {held:.0%} of the absorbed norm"
    is_rough = abs(np.diff(total, 2)).sum() > _ROUGH * total.sum()
    is_cut = total[:ends].sum() + total[-ends:].sum() > MISSING / 5 * total.sum()
    unresolved = total[abs(momenta) > 2 * reach * len(momenta) / enough].sum()  # peaks narrow as 1/k
    is_coarse = is_rough or (misses and not is_cut and unresolved > 2 * MISSING * total.sum())
    if is_coarse:
        yield (
            f"{account}, and its {len(momenta)} momenta do not resolve its peaks: the values are right, but the yields "
            f"are not. Raise photoelectrons.points to {max(enough, 2 * len(momenta) - 1)} or more."
        )
    if is_cut or (held < 1 - 10 * MISSING and not is_coarse):
        yield f"{account}, and there are electrons beyond its end at ±{reach:g}. Raise photoelectrons.momentum."
    elif misses and not is_coarse:
        yield (
            f"{account}. If the absorber has drained Rydberg states or stopped electrons that would have returned, "
            "raise grid.points. Otherwise raise time.free, photoelectrons.momentum or, for narrow resonances, "
            "photoelectrons.points."
        )
