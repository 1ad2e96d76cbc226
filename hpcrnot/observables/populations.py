"""|⟨level|Ψ⟩|² for the lowest levels of H₀: the solver's own if it finds any, and else the exact ones."""

import numpy as np

from hpcrnot.model.series import Axis, Series, Summary
from hpcrnot.observables.observer import Footprint, Observer, Sample, every_frame
from hpcrnot.parallel.world import World
from hpcrnot.solving.method import FoundLevels
from hpcrnot.system import System

LEVEL_ENERGY = "level_energy"
_ADVICE = "Or lower output.populations"
_OF_EXACT = ": its levels need the exact solver's memory"


def observers(system: System) -> list[Observer]:
    count = system.job.output.populations
    if not count:
        return []
    method = system.level_method
    advice = _ADVICE + ("." if method is system.method else f"{_OF_EXACT}.")
    found: FoundLevels

    def set_up(world: World) -> None:
        nonlocal found
        found = method.lowest_levels(system.model, world, count)

    def measure(sample: Sample) -> list[np.ndarray]:
        return [abs(found.overlaps(sample.solver, sample.number)) ** 2]

    def footprint(ranks: int) -> Footprint:
        return Footprint(method.level_bytes(ranks, count), method.bytes_per_rank(ranks, count), advice)

    levels = (Axis("level", "1", np.arange(count)),)
    series, summary = Series("populations", "1", every_frame(system), levels), Summary(LEVEL_ENERGY, "hartree", levels)
    return [Observer((series,), measure, set_up, footprint, (summary,), lambda *_: [found.energies])]
