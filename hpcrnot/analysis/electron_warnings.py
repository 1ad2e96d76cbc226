"""What a finished run's own checks say of its photoelectron spectra. Each warning names the key to change."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from hpcrnot.analysis.absorbed import NORM_NOISE
from hpcrnot.analysis.angles import legendre_moments
from hpcrnot.analysis.electrons import electron_yields, level_names, orbital_floor, reach_of
from hpcrnot.analysis.pair_warnings import pair_warnings
from hpcrnot.arrays import RealArray
from hpcrnot.job.settings import Job
from hpcrnot.model.light import Light, recorded_light
from hpcrnot.model.momenta import highest_push, momentum_weights, resolving_points
from hpcrnot.model.scales import scales
from hpcrnot.model.series import Dataset
from hpcrnot.result import Result
from hpcrnot.space.space import Space
from hpcrnot.system import advice_on, space_of

MISSING = 0.05  # of the electrons
_ROUGH = 1.2  # Σ|second differences| / Σ values, of peaks that are two points wide
_VISIBLE = 1e-3  # of a spectrum's peak, or of the total yield
_FAINTEST_DOUBLE = 1e-5  # of the total yield
_SPOILT, _TRIED = 0.04, 64  # of a spectrum, in the mean; and the momenta at which that is found
_OUTERMOST = 0.1  # of the range of momenta
_NEAR_THRESHOLD = 0.3  # a momentum
_DRESSING_ERROR = 0.1  # of a state with the norm 1
_CROWDED, _SHOWN = 0.01, 1e-5  # of the electrons with some momentum; and of the peak, down to which that matters


def electron_warnings(job: Job, datasets: Mapping[str, Dataset]) -> Iterator[str]:
    if not (job.photoelectrons.is_on and "total_spectrum" in datasets and len(datasets["time"].values) >= job.samples):
        return
    space, yields, history = space_of(job), electron_yields(datasets), datasets["absorbed_norm"].values
    if has_plane_waves := "freed_in_box" not in datasets:
        yield _plane_wave_warning(history[-1], datasets["electrons_in_flight"].values[-1])
    freed = history[-1] + (0.0 if has_plane_waves else float(datasets["freed_in_box"].values))
    if job.initial.run and (earlier := 1 - datasets["norm"].values[0]) > MISSING * freed + NORM_NOISE:
        yield (
            f"The run that initial.run names had lost {earlier:.2g} of its norm, and those electrons are missing from "
            "these spectra. Put all the pulses into one job, or extend that run with `hpcrnot resume`."
        )
        return
    yield from _floor_warnings(datasets, yields)
    if "total_floor" not in datasets and (tail := float(datasets["initial_tail"].values)) > MISSING * yields["total"]:
        yield (
            f"Even without light, the absorber frees electrons from the initial state: roughly {tail:.0e}, beside a "
            f"yield of {yields['total']:.1e}. The spectra cannot be trusted. Raise {space.size_key}."
        )
    light = recorded_light(job, datasets["time"].values, datasets["field"].values)
    if has_plane_waves and not space.absorber.any():
        yield "There is no absorber, so these photoelectron spectra are empty. Start a new run."
    if has_projected_pairs := "pair_wave_yield" in datasets:
        yield from pair_warnings(space, light, datasets)
    if yields["total"] <= NORM_NOISE * _VISIBLE or not light.flashes:
        return
    echoes = [*_outgoing_warnings(space, light, datasets), *_wall_warnings(space, datasets, freed)]
    if ripples := echoes or list(_settling_warnings(job, light, datasets, yields)):
        yield from ripples  # each makes ripples, which would pass for a fault of the momenta
    else:
        is_measurable = freed > NORM_NOISE + history[:2].sum() * len(
            history
        )  # the initial state's tail would lose as much
        single = freed - (yields["double"] if has_projected_pairs else 0.0)
        yield from _grid_warnings(space, light, datasets, single if is_measurable and single > 0 else yields["total"])
    if "angular_spectrum" in datasets:
        yield from _angle_warnings(space, light, datasets)
        yield from _dressing_warnings(job, datasets)


def faint_band_warnings(result: Result, in_band: float) -> Iterator[str]:
    """`in_band` is the yield of the photoelectrons that a figure rests on."""
    if in_band < orbital_floor(result) * (total := electron_yields(result.datasets)["total"]):
        yield (
            f"This band holds only {in_band / total:.0e} of the photoelectrons, which is less than the last orbital's "
            "occupation. It may be wrong by any factor. Check it with more method.orbitals, or another method.name."
        )


def _plane_wave_warning(absorbed: float, in_flight: float) -> str:
    share = max(in_flight, 0.0) / max(absorbed + in_flight, NORM_NOISE)
    return (
        "This run began with an earlier hpcrnot, whose photoelectrons are plane waves and count only once they are "
        f"absorbed. So its spectra are distorted below about k = 0.5, and lack the {share:.0%} of the electrons that "
        "are still in the box. A new run has neither fault."
    )


def _floor_warnings(datasets: Mapping[str, Dataset], yields: Mapping[str, float]) -> Iterator[str]:
    """Warns of yields and spectra that drown in the electrons which the numerics free without any light."""
    if "total_floor" not in datasets:  # only the line's split step has a floor of its own
        return
    momenta = datasets["electron_momentum"].values
    spectra, floors = (
        np.vstack([datasets[f"single_{kind}"].values, datasets[f"total_{kind}"].values])
        for kind in ("spectrum", "floor")
    )
    names = [*level_names(datasets), "total"]
    false = dict(zip(names, np.trapezoid(floors, momenta), strict=True))
    if "double" in yields:
        false["double"] = datasets["double_floor"].values
    if datasets["floor_from_step"].values > 0.5:
        cause, cure = "the time step", "Lower time.step"
    else:
        cause, cure = "the absorber", "Raise grid.points"
    if drowned := [name for name in false if false[name] > MISSING * yields[name]]:
        listing = ", ".join(f"{false[name]:.0e} of the {yields[name]:.1e} in {name}" for name in drowned)
        yield (
            f"Even without light, {cause} frees electrons: roughly {listing}. These yields and their spectra cannot "
            f"be trusted. {cure}."
        )
    heights = floors.max(axis=1)
    shows = (heights > _VISIBLE * spectra.max(axis=1)) & ~np.isin(names, drowned)
    if shows.any():
        listing = ", ".join(f"{heights[row] / MISSING:.0e} in {names[row]}" for row in np.flatnonzero(shows))
        yield f"Even without light, {cause} frees electrons, so dP/dk cannot be trusted below {listing}. {cure}."


def _outgoing_warnings(space: Space, light: Light, datasets: Mapping[str, Dataset]) -> Iterator[str]:
    """Weighs what the mesh and the absorber do to an electron of each momentum with the spectrum."""
    speeds, total = abs(datasets["electron_momentum"].values), datasets["total_spectrum"].values
    tried = np.linspace(
        0, min(speeds.max(), reach_of(datasets["electron_momentum"].values, total, 1 - _VISIBLE)), _TRIED + 1
    )[1:]
    flight = max(datasets["time"].values[-1] - light.peak, space.job.time.sample)  # a later echo does no harm
    if (errors := advice_on(space).outgoing_errors(tried**2 / 2 + 1j / flight)) is None:
        return
    of_mesh, of_absorber = (
        np.average(np.interp(speeds, tried, np.minimum(one, 1)), weights=total) for one in errors[:2]
    )
    if of_mesh > _SPOILT:
        yield (
            f"The grid is too coarse for these photoelectrons, whose spectra may be off by {of_mesh:.0%}. Lower "
            "grid.spacing."
        )
    scale = scales(light)
    if scale.ponderomotive > scale.omega:  # a strong field drives even slow electrons briskly into the absorber
        of_absorber /= 2
    if space.absorber.any() and not space.has_shells:
        of_absorber = max(
            of_absorber,
            np.average(np.interp(speeds, tried, _leaks(space, tried)), weights=total) * _absorbed_share(datasets),
        )
    if of_absorber > _SPOILT and space.absorber.any():
        yield (
            f"The absorber lets photoelectrons come back, which puts ripples of about {of_absorber:.0%} on their "
            f"spectra, and more on the wings. Raise absorber.width and {space.size_key}. Slow electrons need a low "
            "absorber.strength, and fast ones a high."
        )


def _leaks(space: Space, momenta: RealArray) -> RealArray:
    """On the line, a spectrum lacks twice the amplitude that passes one absorber. The sphere's wall counts that in."""
    decays = np.sqrt(momenta[:, None] ** 2 + 2j * space.absorber).imag @ space.weights / 2
    return np.minimum(2 * np.exp(-decays), 1)


def _absorbed_share(datasets: Mapping[str, Dataset]) -> float:
    absorbed = max(float(datasets["absorbed_norm"].values[-1]), 0.0)
    return absorbed / (absorbed + max(float(datasets["electrons_in_flight"].values[-1]), 0.0) or 1.0)


def _wall_warnings(space: Space, datasets: Mapping[str, Dataset], freed: float) -> Iterator[str]:
    if space.absorber.any():
        return
    at_edge = datasets[space.density_name].values @ (space.weights * space.outskirts)
    if at_edge.max() - at_edge[0] > MISSING / 5 * freed:
        yield (
            "Photoelectrons have reached the edge of the box, and with no absorber they come back. Their spectra "
            f"cannot be trusted. Set absorber.width, or raise {space.size_key}."
        )


def _settling_warnings(
    job: Job, light: Light, datasets: Mapping[str, Dataset], yields: Mapping[str, float]
) -> Iterator[str]:
    """Compares each channel's spectrum with that of an earlier time after the light."""
    if "earlier_time" not in datasets or light.end > job.duration + job.time.sample:  # those have their own warnings
        return
    if not (time := float(datasets["earlier_time"].values)):
        yield (
            "The run ends so soon after the light that the last photoelectrons are still within the atom, and missing "
            f"from the spectra. Raise {job.length_key}, for helium by about 30; `hpcrnot resume` extends a run."
        )
        return
    weights = momentum_weights(datasets["electron_momentum"].values)
    changes = abs(datasets["single_spectrum"].values - datasets["earlier_spectrum"].values) @ weights
    moving = [
        f"{name} by {min(change / yields[name], 1):.0%}"
        for name, change in zip(level_names(datasets), changes, strict=True)
        if yields[name] > _VISIBLE * yields["total"] and change > MISSING * yields[name]
    ]
    if "double_same_side" in yields and yields["double"] > _FAINTEST_DOUBLE * yields["total"]:
        both = datasets["double_spectrum"].values.sum() * weights[1] ** 2
        change = abs(1 - float(datasets["earlier_double"].values) / both)
        moving += [f"the double yield by {min(change, 1):.0%}"] if change > MISSING else []
    if moving:
        yield (
            f"The photoelectron spectra have not settled. Since t = {time:g}, they have changed: {', '.join(moving)}. "
            f"Slow electrons are still near the atom, or it is still autoionising. Raise {job.length_key}; "
            "`hpcrnot resume` extends a run."
        )


def _grid_warnings(space: Space, light: Light, datasets: Mapping[str, Dataset], freed: float) -> Iterator[str]:
    """Warns where the spectrum does not add up to the norm that has left the atom, or its momenta do not suit it."""
    job, momenta, total = space.job, datasets["electron_momentum"].values, datasets["total_spectrum"].values
    reach, shares = float(momenta[-1]), total * momentum_weights(momenta)
    held, enough = shares.sum() / freed, resolving_points(job, light, reach)
    # The absorber drains the highest Rydberg states. Their dP/dE goes on from that above the threshold.
    drained = shares[abs(momenta) < _NEAR_THRESHOLD].sum() / (_NEAR_THRESHOLD**2 / 2) / space.free_reach / freed
    misses = not 1 - MISSING - drained <= held <= 1 + MISSING
    account = f"The photoelectron spectrum adds up to {held:.0%} of the norm that has left the atom"
    is_rough = abs(np.diff(total, 2)).sum() > _ROUGH * total.sum()
    is_cut = shares[abs(momenta) >= (1 - _OUTERMOST) * reach].sum() > MISSING / 5 * shares.sum()
    is_uneven = abs(shares[::2].sum() - shares[1::2].sum()) > MISSING * shares.sum()  # with half the momenta
    is_coarse = is_rough or (misses and not is_cut and is_uneven)
    if is_coarse:
        yield (
            f"{account}, and its {len(momenta)} momenta do not resolve its peaks: the values are right, but the yields "
            f"are not. Raise photoelectrons.points to {max(enough, 2 * len(momenta) - 1)} or more."
        )
    if is_cut or (held < 1 - 10 * MISSING and not is_coarse and not space.has_shells):
        yield f"{account}, and there are electrons beyond its end at {reach:g}. Raise photoelectrons.momentum."
    elif held < 1 - 10 * MISSING and not is_coarse:
        yield (
            f"{account}. The rest have left the ion in a higher level, or lie beyond its end at {reach:g}. Raise "
            "photoelectrons.levels, or else raise photoelectrons.momentum."
        )
    elif misses and not is_coarse:
        others = "The rest may have left the ion in a higher level, which needs more photoelectrons.levels, or taken "
        others += "the second electron with them. "
        yield (
            f"{account}. {others if space.has_shells and held < 1 else ''}If the absorber has drained Rydberg states "
            f"or stopped electrons that would have returned, raise {space.size_key}. Otherwise raise "
            f"{job.length_key}, photoelectrons.momentum or, for narrow resonances, photoelectrons.points."
        )


def _angle_warnings(space: Space, light: Light, datasets: Mapping[str, Dataset]) -> Iterator[str]:
    momenta, total = datasets["electron_momentum"].values, datasets["total_spectrum"].values
    angular = datasets["angular_spectrum"].values.sum(axis=0)
    if _is_unresolved(abs(legendre_moments(angular)).sum(axis=0)):
        yield (
            f"The {angular.shape[1]} angles do not resolve the photoelectrons' distribution, so its maps and cones are "
            f"wrong, and perhaps its integrals. Raise photoelectrons.angles to {2 * angular.shape[1]} or more."
        )
    # In weak light the highest wave may rightly be full. What counts is the part of it that A·z would take further.
    push, max_l = highest_push(space.job, light), space.waves - 1
    shares = np.minimum(datasets["highest_wave_share"].values, 1) * (total > _SHOWN * total.max())
    if len(crowded := momenta[shares * min((push * space.free_reach) ** 2 / 6, 1) > _CROWDED]):
        enough = max(math.ceil(push * space.job.reach) + 1, round(1.2 * max_l), max_l + 1)
        yield (
            f"Up to {shares.max():.0%} of the photoelectrons from k = {crowded[0]:.2g} to {crowded[-1]:.2g} left in "
            "the highest partial wave, and the field drives them higher. So the angles are wrong, of slower electrons "
            f"too, and to a lesser degree the yields. Raise grid.max_l to {enough} or so."
        )


def _is_unresolved(moments: RealArray) -> bool:
    """From the sizes of all Legendre moments, of which every other one may vanish by symmetry."""
    return bool(moments[-2:].max() > MISSING * moments[0])


def _dressing_warnings(job: Job, datasets: Mapping[str, Dataset]) -> Iterator[str]:
    errors = zip(level_names(datasets), datasets["dressing_error"].values, strict=True)
    if wrong := [f"{name} by {error:.0%}" for name, error in errors if error > _DRESSING_ERROR]:
        cure = "Raise method.ion_levels, or lower" if job.method.ion_levels else "Lower"
        yield (
            f"The ion's basis is too small for this light: a larger one changes its dressed levels, "
            f"{', '.join(wrong)}. The spectra of those channels cannot be trusted. {cure} "
            "photoelectrons.levels."
        )
