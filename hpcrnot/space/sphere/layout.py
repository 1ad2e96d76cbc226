"""Who does what in TDRNOT's equations on the sphere, and so what has to travel. It is light to import.

The work takes three forms, and every rank has a part of each, however few the orbitals are. The step's radial solves
are shared by waves. All that is local in r is shared by shells, which are runs of a few nodes.
Poisson's equation is shared by channels, which are the multipoles of the pair densities.

No array grows faster than the radius. Checkpoints have a row for each wave. They hold the values on the radial nodes,
because the modes of the elements might differ between machines.
"""

from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from hpcrnot.arrays import LANES, rounded_up
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.parallel.shares import Region, Route, ranges
from hpcrnot.space.mesh import ORDER
from hpcrnot.space.sphere.angles import Angles

SHELL = 2 * LANES  # nodes
GROUP = LANES * ORDER  # nodes: those of the four elements that the radial solves take at once


def padded_nodes(nodes: int) -> int:
    return rounded_up(nodes, SHELL)


def grouped_nodes(nodes: int) -> int:
    """With the wall's node, in whole groups."""
    return rounded_up(nodes + 1, GROUP)


class Multipole(NamedTuple):
    order: int  # λ
    mu: int
    strength: float


class ShellLayout:
    """The ranks exchange two tables.

    One has a row for each wave and orbital, and then as many for what comes back. Its columns are the nodes. The other
    has a row for each node and a column for each channel. Its columns are sorted by λ, and each λ begins on a whole
    quad.
    """

    def __init__(self, nodes: int, angles: Angles, sectors: Sectors, ranks: int) -> None:
        self.nodes, self.angles, self.sectors = padded_nodes(nodes), angles, sectors
        self.waves, self.shells = (ranges(total, ranks) for total in (angles.waves, self.nodes // SHELL))
        self.channels = [_scaled(quads, LANES) for quads in ranges(self.order_bounds[-1] // LANES, ranks)]

    @cached_property
    def pairs(self) -> dict[tuple[int, int], list[Multipole]]:
        """The channels of each pair j ≤ k that has any."""
        labels = self.sectors.labels.tolist()
        every = {
            (j, k): [Multipole(*one) for one in self.angles.couplings(labels[j], labels[k])]
            for j in range(len(labels))
            for k in range(j, len(labels))
        }
        return {pair: channels for pair, channels in every.items() if channels}

    @cached_property
    def order_bounds(self) -> list[int]:
        """Each λ's first column, and then the number of columns."""
        orders = [channel.order for channels in self.pairs.values() for channel in channels]
        return [0, *accumulate(rounded_up(orders.count(order), LANES) for order in range(self.angles.multipoles))]

    def to_shells(self) -> Route:
        return Route(self._own_waves(0), self._own_shells(0))

    def to_waves(self) -> Route:
        return Route(self._own_shells(self.angles.waves), self._own_waves(self.angles.waves))

    def to_channels(self) -> Route:
        by_shells = [Region(_scaled(own, SHELL), range(self.order_bounds[-1])) for own in self.shells]
        return Route(by_shells, [Region(range(self.nodes), own) for own in self.channels])

    def from_channels(self) -> Route:
        return Route(*reversed(self.to_channels()))

    def _own_waves(self, first: int) -> list[Region]:
        shifted = (range(first + own.start, first + own.stop) for own in self.waves)
        return [Region(_scaled(own, self.sectors.rows), range(self.nodes)) for own in shifted]

    def _own_shells(self, first: int) -> list[Region]:
        rows = _scaled(range(first, first + self.angles.waves), self.sectors.rows)
        return [Region(rows, _scaled(own, SHELL)) for own in self.shells]


def _scaled(indices: range, factor: int) -> range:
    return range(factor * indices.start, factor * indices.stop)
