"""What the light does to the ion alone, and the double ionisation that follows if the electrons leave in turn."""

import math

import numpy as np

from hpcrnot.analysis.runs import run_light
from hpcrnot.arrays import RealArray
from hpcrnot.model.light import Light
from hpcrnot.result import Result
from hpcrnot.space.outgoing import has_lost_atom
from hpcrnot.space.space import Space
from hpcrnot.system import space_of

_ION_STEP, _STEPS_TO_A_CYCLE = 0.2, 16  # the first is in ħ over the ion's binding energy
_MOST_STEPS = 20_000  # a picture does not wait for more


def ion_moments(space: Space, light: Light) -> RealArray:
    """The even times between which `Space.ionised_ion` steps through the light."""
    binding = space.ion_binding()
    step = min(_ION_STEP / binding, 2 * math.pi / max(light.highest_carrier, binding) / _STEPS_TO_A_CYCLE)
    return np.arange(light.start, light.end + 2 * step, step)


def sequential_double(result: Result) -> float:
    """The probability that the atom ionises, times that with which all the light would ionise the ion alone.

    That is somewhat too high, as the ion misses the light that came before it. It is NaN where it cannot be had.
    """
    space, light = space_of(result.job), run_light(result)
    if has_lost_atom(result.job) or not light.flashes or not 0 < space.ion_binding() < math.inf:
        return math.nan
    if len(moments := ion_moments(space, light)) > _MOST_STEPS:
        return math.nan
    ionised = space.ionised_ion(moments[1] - moments[0], light.impulses(moments))
    return float(result.datasets["ionisation"].values[-1, 1:].sum() * ionised[-1])
