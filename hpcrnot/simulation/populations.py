"""How the state is spread over the atom's levels, and over its own natural orbitals."""

import math
from typing import TYPE_CHECKING

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.model.model import Model
from hpcrnot.simulation.observers import Observer, Sample, every_frame
from hpcrnot.storage.record import Axis, Series

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World

ENTROPY_ERROR = 1e-6  # the most that the occupations left out may add
_FIRST_OCCUPATIONS = 16


def populations(model: Model, count: int) -> Observer:
    """|⟨level|Ψ⟩|² for the lowest exact levels of H₀, whichever solver propagates."""
    states = np.empty(0)

    def set_up(world: "World") -> None:
        from hpcrnot.tdse.levels import lowest_levels

        nonlocal states
        states = lowest_levels(model, world, count)[1]

    series = Series("populations", "1", every_frame(model), (Axis("level", "1", np.arange(count)),))
    return Observer((series,), lambda sample: [abs(sample.solver.overlaps(sample.number, states)) ** 2], set_up)


def entropy(model: Model, orbitals: int | None) -> Observer:
    """−Σ p ln p over the natural occupations, scaled to a sum of one."""
    most = orbitals or model.grid.points

    def measure(sample: Sample) -> list[float]:
        norm = model.grid.spacing * sample.density.sum() / 2
        if not norm > 0:
            return [math.nan]
        count = orbitals or min(_FIRST_OCCUPATIONS, most)
        while True:
            shares = sample.solver.occupations(count) / norm
            # The rest adds most if it is spread evenly over all other orbitals.
            others = most - count
            if not others or others * _entropy(np.array([(1 - shares.sum()) / others])) <= ENTROPY_ERROR:
                return [_entropy(shares)]
            count = min(2 * count, most)

    return Observer((Series("entropy", "1", every_frame(model)),), measure)


def _entropy(shares: RealArray) -> float:
    positive = shares[shares > 0]
    return max(0.0, float(-positive @ np.log(positive)))
