"""|⟨level|Ψ⟩|² for the lowest exact levels of H₀, whichever solver propagates."""

from typing import TYPE_CHECKING

import numpy as np

from hpcrnot.observables.observer import Footprint, Observer, Sample, every_frame
from hpcrnot.series import Axis, Series
from hpcrnot.system import System

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World

_ADVICE = "Or lower output.populations: its levels need the exact solver's memory, under TDRNOT too."


def observers(system: System) -> list[Observer]:
    count = system.job.output.populations
    if not count:
        return []
    exact, states = system.exact_method, np.empty(0)

    def set_up(world: "World") -> None:
        nonlocal states
        states = exact.lowest_levels(system.model, world, count)[1]

    def measure(sample: Sample) -> list[np.ndarray]:
        return [abs(sample.solver.overlaps(sample.number, states)) ** 2]

    def footprint(ranks: int) -> Footprint:
        return Footprint(exact.level_bytes(ranks, count), exact.bytes_per_rank(ranks, count), _ADVICE)

    series = Series("populations", "1", every_frame(system), (Axis("level", "1", np.arange(count)),))
    return [Observer((series,), measure, set_up, footprint)]
