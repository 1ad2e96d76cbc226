"""Who has which channels, and so what has to travel. It is light to import.

On the sphere a rank owns some waves of all functions, and on the line some functions. The ranks exchange one table.
It has the rows of the exchange integrals first, and then those of X.

The ranks meet twice in an evaluation. After the first meeting, a rank has the waves next to its own and the low waves
near the nucleus. They give its channels' local terms, and its share of the exchange integrals, which go by functions
on the sphere and by points on the line. After the second it has its own channels' integrals, which complete the rates.
"""

from dataclasses import dataclass

import numpy as np

from hpcrnot.arrays import IndexArray
from hpcrnot.parallel.shares import Region, Route, Share, share_of
from hpcrnot.parallel.world import World
from hpcrnot.space.inner import sectors_of
from hpcrnot.space.space import Space


@dataclass(frozen=True)
class ChannelLayout:
    waves: int
    multipoles: int
    count: int  # of the inner functions
    highest_l: int  # among them
    by_waves: bool
    ranks: int

    @staticmethod
    def of(space: Space, subshell_waves: IndexArray, ranks: int) -> "ChannelLayout":
        count, highest_l = sectors_of(subshell_waves).rows, int(subshell_waves.max())
        return ChannelLayout(space.waves, space.multipoles, count, highest_l, space.has_shells, ranks)

    @property
    def low_waves(self) -> int:
        """Those that have exchange, or that the field couples to an inner function."""
        return min(self.highest_l + max(self.multipoles, 2), self.waves)

    @property
    def first_row(self) -> int:
        """That of X in the table."""
        return self.low_waves * self.count

    @property
    def stored_together(self) -> int:
        """The channels in one row of a checkpoint."""
        return self.count if self.by_waves else 1

    def share(self, rank: int) -> Share:
        """Of a checkpoint's rows, each of which is a wave or a function."""
        return share_of(self.waves if self.by_waves else self.count, self.ranks, rank)

    def own_rows(self, rank: int) -> IndexArray:
        """Among the channels."""
        share = self.share(rank)
        return np.arange(self.stored_together * share.start, self.stored_together * share.stop)

    def joined(self, own: np.ndarray, world: World) -> np.ndarray:
        """Collective. From each rank's own rows, X with the shape (functions, waves, points)."""
        points = own.shape[1]
        rows = world.join_rows(own.reshape(-1, self.stored_together * points), self.share(0).total)
        return rows.reshape(self.waves, self.count, points).swapaxes(0, 1)

    def to_neighbours(self, points: int) -> Route:
        """Each rank gets the waves that the field and the multipoles couple to its own."""
        return Route(self._written(points), [self._of_x(self._near_rows(rank), range(points)) for rank in self._ranks])

    def to_inner_work(self, points: int, columns: range) -> Route:
        """Each rank gets these columns of the other low waves."""
        rows = (np.setdiff1d(np.arange(self.first_row), self._near_rows(rank)) for rank in self._ranks)
        return Route(self._written(points), [self._of_x(own, columns) for own in rows])

    def from_exchange(self, written: list[Region], columns: range) -> Route:
        rows = (self.own_rows(rank) for rank in self._ranks)
        return Route(written, [Region(own[own < self.first_row].tolist(), columns) for own in rows])

    @property
    def _ranks(self) -> range:
        return range(self.ranks)

    def _near_rows(self, rank: int) -> IndexArray:
        if not len(own := self.own_rows(rank)):
            return own
        reach = max(min(2 * self.highest_l, self.multipoles - 1), 1)
        first, last = max(own[0] // self.count - reach, 0), min(own[-1] // self.count + reach, self.waves - 1)
        return np.arange(first * self.count, (last + 1) * self.count)

    def _written(self, points: int) -> list[Region]:
        return [self._of_x(self.own_rows(rank), range(points)) for rank in self._ranks]

    def _of_x(self, rows: IndexArray, columns: range) -> Region:
        return Region((self.first_row + rows).tolist(), columns)
