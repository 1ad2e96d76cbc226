"""Whether a run's series count the free electrons rightly."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from hpcrnot.analysis.absorbed import NORM_NOISE, ion_warnings
from hpcrnot.arrays import RealArray
from hpcrnot.job.settings import Job
from hpcrnot.model.light import Light, recorded_light
from hpcrnot.model.series import Dataset
from hpcrnot.system import method_of, space_of

PROBABILITY_FLOOR = 1e-14  # round-off in the norm hides what is smaller
_TAIL, _DROWNED = 0.1, 0.2  # of the ionisation at the end
_DIM = 0.01  # of a flash's fluence. Up to there, it has done about that share of its ionising at most,
_UNSATURATED = 1e-5  # unless it has used up the atom


class IonisationFloor(NamedTuple):
    """The single and the double ionisation that the numerics would give without any light."""

    of_step: RealArray
    of_absorber: RealArray  # an upper bound

    @property
    def total(self) -> RealArray:
        return self.of_step + self.of_absorber


def charge_warnings(job: Job, datasets: Mapping[str, Dataset]) -> list[str]:
    """Said at the end of a run, and again with all that is drawn from it."""
    warnings = list(ion_warnings(job, datasets))
    if (light := _light_on_level(job, datasets)) is not None:
        warnings += [*_radius_warnings(datasets), *_floor_warnings(job, light, datasets)]
    return warnings


def ionisation_floor(job: Job, datasets: Mapping[str, Dataset]) -> IonisationFloor | None:
    """None unless a run starts from a level, counts its charges and has met some light."""
    light = _light_on_level(job, datasets)
    return None if light is None else _floor_under(job, light, datasets)


def _light_on_level(job: Job, datasets: Mapping[str, Dataset]) -> Light | None:
    """None for a run that is dark, counts no charges, or starts from another run's state, which may be ionised."""
    time = datasets["time"].values
    if job.output.ionisation_radius is None or job.initial.run or len(time) < 2:
        return None
    light = recorded_light(job, time, datasets["field"].values)
    return light if light.flashes else None


def _floor_under(job: Job, light: Light, datasets: Mapping[str, Dataset]) -> IonisationFloor | None:
    """None if no flash has begun.

    The first steps shake a few fast electrons loose, which pass the radius while the light is still dim. The absorber
    drains the level's tail all the time, and on a coarse grid that tail never dies out.
    """
    time = datasets["time"].values
    lit = []  # the sample at which each flash is no longer dim
    for flash in light.flashes:
        fluence = np.cumsum(flash.electric(time) ** 2) if flash.source else 1.0 * (time >= flash.start)
        if fluence[-1]:
            lit.append(int(np.argmax(fluence > _DIM * fluence[-1])))
    if not lit:
        return None
    space, freed = space_of(job), datasets["ionisation"].values[:, 1:]
    early = freed[min(lit) :].min(axis=0) - freed[0]  # what a field only pulls across the radius comes back
    drained = 2 * time[-1] * datasets[space.density_name].values[0] @ (space.weights * space.absorber)
    of_absorber = drained * np.array([1.0, job.output.ion])  # only an ion that is followed can lose its electron too
    return IonisationFloor(np.where((of_absorber < early) & (early < _UNSATURATED), early, 0.0), of_absorber)


def _floor_warnings(job: Job, light: Light, datasets: Mapping[str, Dataset]) -> Iterator[str]:
    if (floor := _floor_under(job, light, datasets)) is None:
        return
    method = method_of(job)
    finals = datasets["ionisation"].values[-1, 1:]
    for name, final, of_step, of_absorber in zip(("single", "double"), finals, *floor, strict=True):
        if PROBABILITY_FLOOR < final < (of_step + of_absorber) / _DROWNED:
            cure = f"Lower time.{'tolerance' if method.adapts_step else 'step'}"
            cure = cure if of_step else f"Lower grid.spacing, or raise {method.space.size_key}"
            yield (
                f"The {name} ionisation of {final:.1e} cannot be trusted: even without light, the "
                f"{'time step' if of_step else 'absorber'} gives up to {of_step + of_absorber:.1e}. {cure}."
            )


def _radius_warnings(datasets: Mapping[str, Dataset]) -> Iterator[str]:
    """Warns where much of `ionisation` is the initial level's own tail."""
    first, last = datasets["ionisation"].values[[0, -1], 1:].sum(axis=1)
    if first > max(_TAIL * last, NORM_NOISE):
        yield (
            f"The ionisation ends at {last:.2g}, but is {first:.2g} before any light, as the initial level reaches "
            "beyond output.ionisation_radius. Raise that."
        )
