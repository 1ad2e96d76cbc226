"""What a run's own checks say of its pairs of electrons in three dimensions. Each warning names the key to change."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from hpcrnot.analysis.electrons import electron_yields, electrons_of
from hpcrnot.analysis.pairs import directions_at_equal_energies
from hpcrnot.analysis.runs import run_light
from hpcrnot.analysis.sequential import ion_moments
from hpcrnot.arrays import RealArray
from hpcrnot.errors import require
from hpcrnot.model.light import Light
from hpcrnot.model.momenta import momentum_weights
from hpcrnot.model.series import Dataset
from hpcrnot.result import Result
from hpcrnot.space.outgoing import has_lost_atom
from hpcrnot.space.space import CentralSpace, Space
from hpcrnot.system import advice_on

_WRONG, _LOST = 0.05, 0.02  # of the yield. What is lost comes from the ends of the energy sharing, and spoils those.
_OUTERMOST = 0.1  # of the range of momenta
# The most of the pairs in the highest l and in the highest |m|: for the yield, and for the angles.
_CROWDED = {"l2": (0.2, 0.02), "m": (0.1, 0.01)}
_KEYS = {"l2": ("l", "grid.max_l"), "m": ("|m|", "grid.max_m")}
_UNSETTLED_ANGLES, _FAINT = 0.1, 0.01


def pair_warnings(space: Space, light: Light, datasets: Mapping[str, Dataset]) -> Iterator[str]:
    """Of the yield and the energies, for a run that has reached its end."""
    job, both = space.job, electron_yields(datasets)["double"]
    if light.end > job.duration + job.time.sample:  # that has its own warning
        return
    escaped, floor = float(datasets["double_escaped"].values[-1]), float(datasets["double_floor"].values)
    if is_lossy := escaped > max(_LOST * (both + escaped), floor / 2):
        yield _escape_warning(space, light, datasets, both)
    elif floor > _WRONG * both:
        yield (
            f"The double yield of {both:.1e} is near its floor: bound electrons pass for pairs with a probability of "
            f"about {floor:.0e}. So the pairs' spectra cannot be trusted. Raise {job.length_key}, so that single "
            "photoelectrons are further away, or the pulse's intensity or frequency."
        )
        return
    yield from _forgotten_ion_warnings(require(space, CentralSpace), light, datasets, both)
    if not is_lossy:
        yield from _settling_warnings(space, datasets, both)
    yield from _momentum_warnings(datasets, both)
    for label, number, share in _crowded_waves(datasets, for_angles=False):
        yield (
            f"{share:.0%} of the pairs have an electron with the highest {_KEYS[label][0]}, which is {number}. So "
            f"their directions are wrong, and the double yield may be. Raise {_KEYS[label][1]}."
        )


def pair_angle_warnings(result: Result, energies: tuple[float, float] | None = None) -> Iterator[str]:
    """The directions need more waves and a longer wait than the yield does. They may be those at two `energies`."""
    datasets, by_energies = result.datasets, electrons_of(result, "energy")
    if energies and by_energies.double is not None:
        first, second = (abs(by_energies.points - energy).argmin() for energy in energies)
        if (share := by_energies.double[first, second] / (by_energies.double.max() or 1.0)) < _FAINT:
            yield (
                f"Next to no pairs have these energies: {share:.0e} of the most. So their directions mean little. "
                "`hpcrnot electrons --double --axis energy` shows where the pairs are."
            )
    for label, number, share in _crowded_waves(datasets, for_angles=True):
        yield (
            f"{share:.1%} of the pairs have an electron with the highest {_KEYS[label][0]}, which is {number}. So "
            f"their directions may be off by about {min(math.sqrt(share), 1):.0%}. Raise {_KEYS[label][1]}."
        )
    peak, earlier = run_light(result).peak, float(datasets["earlier_time"].values)
    maps = [
        directions_at_equal_energies(result, amplitudes)
        for amplitudes in (
            datasets["earlier_amplitudes"].values,
            datasets["double_amplitudes"].values.diagonal(0, 1, 2),
        )
    ]
    if not (maps[0].any() and maps[1].any()):  # the run has warned that it is too short
        return
    change = float(abs(maps[0] / maps[0].sum() - maps[1] / maps[1].sum()).sum())
    # The repulsion has yet to turn the electrons by an angle that falls as one over their time of flight.
    if (to_come := change * (earlier - peak) / (result.time[-1] - earlier)) > _UNSETTLED_ANGLES:
        yield (
            f"The pairs' directions have not settled. At equal energies they have changed by {change:.0%} since t = "
            f"{earlier:g}, and about {min(to_come, 1):.0%} is yet to come, most of it where the electrons go the same "
            f"way. Raise {result.job.length_key}, and grid.radius with it."
        )


def _escape_warning(space: Space, light: Light, datasets: Mapping[str, Dataset], both: float) -> str:
    """The box that is advised grows by the pairs' whole time of flight over that for which this one held them."""
    time, history = datasets["time"].values, datasets["double_escaped"].values
    escaped = float(history[-1])
    held = max(time[np.argmax(history > _LOST / 2 * (both + escaped))] - light.peak, (time[-1] - light.peak) / 5)
    cure = advice_on(space).room_for(space.free_reach * (time[-1] - light.peak) / held)
    cure += f" Or lower {space.job.length_key}, if the run goes on long after the light."
    if space.absorber.any():
        return (
            f"About {escaped / (both + escaped):.0%} of the pairs have reached the absorber, and are missing from the "
            f"double yield and its spectra. {cure}"
        )
    return f"Up to {min(escaped / both, 1):.0%} of the pairs were at the wall at one time, and have bounced off. {cure}"


def _forgotten_ion_warnings(
    space: CentralSpace, light: Light, datasets: Mapping[str, Dataset], both: float
) -> Iterator[str]:
    """Once the absorber has taken one electron, the light can no longer free the other."""
    time, absorbed = datasets["time"].values, datasets["absorbed_norm"].values
    if np.interp(light.end, time, absorbed) <= _LOST * both or has_lost_atom(space.job):
        return
    moments = ion_moments(space, light)
    ionised = space.ionised_ion(moments[1] - moments[0], light.impulses(moments))
    to_come = np.maximum(ionised[-1] - ionised, 0)
    if (missing := np.diff(np.interp(moments, time, absorbed), prepend=0.0) @ to_come) > _WRONG * (both + missing):
        yield (
            f"The absorber took electrons whose ions the rest of the light would have ionised. So about "
            f"{missing / (both + missing):.0%} of the pairs are missing. Raise {space.size_key}, until the first "
            "electron stays in the box while the light is on."
        )


def _settling_warnings(space: Space, datasets: Mapping[str, Dataset], both: float) -> Iterator[str]:
    if not (time := float(datasets["earlier_time"].values)):
        yield (
            "The run ends so soon after the light that the last pairs are still within the atom, and the double yield "
            f"may be wrong. Raise {space.job.length_key}, for helium by about 20; `hpcrnot resume` extends a run."
        )
    elif (change := abs(1 - float(datasets["earlier_double"].values) / both)) > _WRONG:
        yield (
            f"The double yield has not settled: it has changed by {min(change, 1):.0%} since t = {time:g}. The pairs "
            f"are still too near the atom. Raise {space.job.length_key}; `hpcrnot resume` extends a run."
        )


def _momentum_warnings(datasets: Mapping[str, Dataset], both: float) -> Iterator[str]:
    momenta, double = datasets["electron_momentum"].values, datasets["double_spectrum"].values
    weights = momentum_weights(momenta)
    if (double @ weights * weights)[momenta >= (1 - _OUTERMOST) * momenta[-1]].sum() > _LOST / 2 * both:
        yield f"The pairs' spectrum goes on beyond its end at {momenta[-1]:g}. Raise photoelectrons.momentum."
    elif abs(_with_every_other(double, weights) - both) > _WRONG * both:
        yield (
            f"The {len(momenta)} momenta do not resolve the pairs' spectrum, so the double yield is wrong. Raise "
            f"photoelectrons.points to {2 * len(momenta)} or more."
        )


def _with_every_other(double: RealArray, weights: RealArray) -> float:
    """The yield from half the momenta of either electron."""
    return float(4 * weights[1::2] @ double[1::2, 1::2] @ weights[1::2])


def _crowded_waves(datasets: Mapping[str, Dataset], for_angles: bool) -> Iterator[tuple[str, int, float]]:
    """The label, its highest value, and the share of the pairs that have it. All |m| up to max_l lack nothing.

    What spoils the yield too is not told again for the angles.
    """
    yields, max_l = datasets["pair_wave_yield"].values, datasets["pair_wave_l2"].values.max()
    for label, limits in _CROWDED.items():
        numbers = datasets[f"pair_wave_{label}"].values
        share = float(yields[numbers == numbers.max()].sum() / (yields.sum() or 1.0))
        if limits[for_angles] < share <= (limits[0] if for_angles else 1.0) + 1e-9 and (
            label != "m" or numbers.max() < max_l
        ):
            yield label, int(numbers.max()), share
