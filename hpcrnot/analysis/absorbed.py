"""Whether a run has done justice to the ions whose other electron its absorber took."""

from collections.abc import Iterator, Mapping

import numpy as np

from hpcrnot.job.settings import Job
from hpcrnot.model.light import Light, recorded_light
from hpcrnot.model.series import Dataset
from hpcrnot.space.outgoing import has_lost_atom
from hpcrnot.system import space_of

# The norm that may be lost under a field with no ion followed; less where `ionisation` tells the charges apart.
FORGOTTEN, FORGOTTEN_WITH_CHARGES = 1e-2, 1e-3
_LAST_OF_PULSE = 0.9  # of its length; what is absorbed later meets next to no field
DROPPED = 1e-3  # of the absorbed norm
_FAINT_DOUBLE, _OVERTAKEN = 1e-4, 0.05  # of the single ionisation; and of all
NORM_NOISE = 1e-8  # a smaller absorbed norm may be the time step's doing


def ion_warnings(job: Job, datasets: Mapping[str, Dataset]) -> Iterator[str]:
    """Warns where ions were forgotten, or not followed whole, after the absorber took their other electron."""
    time, norm = datasets["time"].values, datasets["norm"].values
    if not len(time):
        return
    if job.output.ion:
        if job.initial.run and 1 - norm[0] > FORGOTTEN_WITH_CHARGES:
            yield (
                f"The run that initial.run names had lost {1 - norm[0]:.2g} of its norm, and its ion is not carried "
                "over. To follow it, put all the pulses into one job."
            )
        if (dropped := datasets["ion_dropped"].values[-1]) > DROPPED * max(norm[0] - norm[-1], NORM_NOISE):
            yield (
                f"The ion's state is too mixed to be followed whole: a probability of {dropped:.2g} was dropped from "
                "it. Use fewer grid.points, so that its free electron leaves sooner."
            )
        return
    light = recorded_light(job, time, datasets["field"].values)
    spans = [(flash.start, flash.end) for flash in light.flashes]
    lit = [start + _LAST_OF_PULSE * (min(stop, time[-1] / _LAST_OF_PULSE) - start) for start, stop in spans]
    last_lit = max((moment for moment, span in zip(lit, spans, strict=True) if span[0] < time[-1]), default=0.0)
    lost = norm[0] - np.interp(last_lit, time, norm)
    if lost > (FORGOTTEN_WITH_CHARGES if job.output.ionisation_radius else FORGOTTEN):
        yield (
            f"{lost:.1%} of the atoms lost an electron to the absorber while a field was on, and their ions were "
            f"forgotten. Their radiation and their further ionisation are missing. {_cure(job)}"
        )
    elif _has_overtaken_pairs(job, light, datasets):
        yield (
            "This light frees both electrons at once. Where the absorber took the first while a slow second one was "
            f"still within output.ionisation_radius, a double ionisation counts as single. {_cure(job)}"
        )


def _has_overtaken_pairs(job: Job, light: Light, datasets: Mapping[str, Dataset]) -> bool:
    """Whether the exact solver has freed pairs in one go, and the absorber has taken some of the ionised atoms."""
    if not (job.offer.is_exact and job.output.ionisation_radius) or job.initial.run or has_lost_atom(job):
        return False
    (_, single, double), norm = datasets["ionisation"].values[-1], datasets["norm"].values
    if double < max(_FAINT_DOUBLE * single, NORM_NOISE) or norm[0] - norm[-1] < _OVERTAKEN * (single + double):
        return False
    far = space_of(job).asymptotes
    return bool(light.strongest_kick) or datasets["energy"].values[0] + light.highest_carrier > far.threshold(
        far.potential
    )


def _cure(job: Job) -> str:
    if "output.ion" in job.offer.options:
        return "Set output.ion = true."
    return f"A larger {space_of(job).size_key} keeps them for longer."
