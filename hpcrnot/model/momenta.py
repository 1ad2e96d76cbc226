"""The momenta and angles at which photoelectron spectra are taken, and what can be said against them before a run."""

import math
from collections.abc import Iterator

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.job.settings import MAX_MOMENTA, Job, PhotoelectronSettings, intervals
from hpcrnot.model.light import Light, light_of
from hpcrnot.model.model import Model
from hpcrnot.model.scales import RESCATTERING_ENERGY, scales

_LEAST_RANGE, _HEADROOM = 2.0, 1.2
_ON_ELEMENTS = 2.0  # momentum times spacing, up to which finite elements carry an electron well
_PHOTONS = 2  # beyond the classical limit
_QUANTUM_SHIFT = 0.5  # hartree; the plateau ends about half an ionisation potential above 10 Up
_ATOMS_OWN_TIME = 40.0  # a.u.; after a much shorter pulse, the atom sets the peaks' widths
_POINTS_TO_A_PEAK = 1.5  # at the highest momentum; the peaks that matter lie lower, and are wider
_FEWEST_ANGLES, _MOST_ANGLES, _ANGLE_STEP = 24, 512, 8
_SLOWEST_WANTED = 0.25  # of the ion's binding energy; an electron with it should have the time to leave the atom


def with_momenta(job: Job, model: Model) -> PhotoelectronSettings:
    """The job's [photoelectrons] with its defaults.

    They do not depend on the run's length, so a run can be extended.
    """
    given, is_central = job.photoelectrons, job.geometry.is_central
    if not given.is_on:
        return given
    fastest = min(_fastest(job, model), _ON_ELEMENTS / job.grid.spacing if is_central else math.inf)
    reach = given.momentum or min(float(f"{fastest:.2g}"), math.pi / job.grid.spacing)
    points = given.points or resolving_points(job, light_of(job), reach)
    if points > MAX_MOMENTA:
        raise job.error(
            "photoelectrons.points",
            f"it takes {points} to resolve the peaks of these pulses, and the limit is {MAX_MOMENTA}. Give fewer, or a "
            "smaller photoelectrons.momentum",
        )
    angles = (given.angles or _resolving_angles(job)) if is_central else None
    return given.model_copy(update={"momentum": reach, "points": points, "angles": angles})


def magnitudes(settings: PhotoelectronSettings) -> RealArray:
    """The momenta on the sphere, from settings with their defaults."""
    assert settings.momentum and settings.points
    return settings.momentum * np.arange(1, settings.points + 1) / settings.points


def momentum_weights(momenta: RealArray) -> RealArray:
    """Those of the trapezoidal rule. Magnitudes begin one step above k = 0, where dP/dk vanishes."""
    weights = np.full(len(momenta), (momenta[-1] - momenta[0]) / (len(momenta) - 1))
    weights[[0, -1] if momenta[0] < 0 else -1] /= 2
    return weights


def resolving_points(job: Job, light: Light, reach: float) -> int:
    """How many momenta up to `reach` resolve the peaks; on the line, they have both signs.

    A peak is about 2π/(k·T) wide in k, where T is the time from the first pulse's start to the last one's end.
    """
    narrowest = 2 * math.pi / (reach * (light.end - light.start + _ATOMS_OWN_TIME))
    speeds = math.ceil(_POINTS_TO_A_PEAK * reach / narrowest)
    return max(speeds, 3) if job.geometry.is_central else 2 * speeds + 1


def highest_push(job: Job, light: Light) -> float:
    """The most by which a free electron's momentum ever differs from its final one, to two digits."""
    trace, kicks = light.trace, sum(map(abs, job.kicks.values()))
    return float(f"{kicks + (abs(trace.vector_potential - trace.vector_potential[-1]).max() if trace else 0.0):.2g}")


def first_dark_sample(job: Job) -> int:
    return max([intervals(light_of(job).end, job.time.sample), *(index + 1 for index in job.kicks)])


def folding_warnings(job: Job, model: Model) -> Iterator[str]:
    """The sum over samples cannot tell an energy from one that is 2π/sample higher."""
    reach, schedule = with_momenta(job, model).momentum or 0.0, model.schedule
    if (longest := 4 * math.pi / (reach + light_of(job).amplitude) ** 2) < schedule.sample:
        yield (
            f"time.sample = {schedule.sample:g} is too long for photoelectrons.momentum = {reach:g}: slow electrons "
            f"would show again as fast ones. Keep time.sample below {longest:.2g}."
        )


def momentum_warnings(job: Job, model: Model, atoms_reach: float, binding: float) -> Iterator[str]:
    """An electron has left the atom beyond `atoms_reach`. `binding` is the ion's."""
    reach, schedule, light = with_momenta(job, model).momentum or 0.0, model.schedule, light_of(job)
    yield from folding_warnings(job, model)
    left = schedule.end - max((light.probe(flash.index).peak for flash in light.flashes), default=-math.inf)
    if light.end > schedule.end + schedule.sample:
        yield (
            "The run ends before the light does. So its spectra lack the photoelectrons that are still near the atom, "
            f"and those that the rest of the light would free. Raise {job.length_key}."
        )
    elif math.sqrt(2 * _SLOWEST_WANTED * binding) * left < atoms_reach:
        slowest = min(atoms_reach / max(left, schedule.sample), reach)
        yield (
            f"The run ends before photoelectrons with a momentum below {slowest:.2g} have left the atom, so they are "
            f"missing from the spectra. Raise {job.length_key}."
        )


def _fastest(job: Job, model: Model) -> float:
    """The highest momentum to expect: after rescattering, or after the highest photons and streaking."""
    scale = scales(light_of(job))
    plateau = RESCATTERING_ENERGY * scale.ponderomotive + _QUANTUM_SHIFT
    rescattered = _HEADROOM * math.sqrt(2 * (plateau + _PHOTONS * scale.omega))
    streaked = math.sqrt(2 * _PHOTONS * scale.highest_carrier) + scale.amplitude
    return max(rescattered, streaked, _LEAST_RANGE) + sum(map(abs, model.kicks.values()))


def _resolving_angles(job: Job) -> int:
    """An electron's l is that within the box, plus its momentum times the distance by which the field has moved it."""
    scale = scales(light_of(job))
    gained = (scale.amplitude + 2 * math.sqrt(2 * scale.highest_carrier)) * scale.quiver_radius
    angles = _ANGLE_STEP * math.ceil((2 * (job.grid.max_l + 1) + gained) / _ANGLE_STEP)
    return min(max(angles, _FEWEST_ANGLES), _MOST_ANGLES)
