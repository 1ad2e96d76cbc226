"""Who does what in TDRNOT's equations on the line, and so what has to travel. It is light to import.

The work takes three forms. Transforms are shared by whole orbitals, pair potentials by pairs, and all products with
N × N matrices by columns of points. So each part of a rank's work falls as ranks are added, and so does
its traffic. Only the N × N algebra is repeated on every rank. A rank may own nothing.
"""

import math
from enum import IntEnum
from functools import cached_property

from hpcrnot.arrays import RUN
from hpcrnot.parallel.shares import Region, Route, divide, ranges
from hpcrnot.space.division import Part


class LinePart(IntEnum):
    """The table that the ranks exchange has N rows of each `Part` and of these, and then each rank's terms of Y."""

    PARTNERS = len(Part)  # φ = Sᵀ u
    COMPONENTS = PARTNERS + 1
    CHANGES = PARTNERS + 2


_BLOCKS = len(Part) + len(LinePart)


Pair = tuple[int, int]


def convolutions(orbitals: int) -> list[Pair]:
    """One (j, l) for each pair potential. With j ≤ l it stands for W_jl, and W_lj = W_jl*.

    W_jj is real, so two fit into one complex array: j > l stands for W_jj + i·W_ll.
    """
    mixed = [(j, m) for j in range(orbitals) for m in range(j + 1, orbitals)]
    return mixed + [(min(j + 1, orbitals - 1), j) for j in range(0, orbitals, 2)]


class PairLayout:
    def __init__(self, orbitals: int, points: int, ranks: int, helping: bool = False) -> None:
        """If `helping`, a rank that is done early may take over pairs of its neighbour."""
        self.orbitals, self.points, self.ranks, self.helping = orbitals, points, ranks, helping
        runs = divide(math.ceil(points / RUN), ranks)
        self.columns = [range(RUN * share.start, RUN * share.stop) for share in runs]
        self.rows = ranges(orbitals, ranks)
        self._all_columns = range(self.columns[-1].stop)

    @cached_property
    def pairs(self) -> list[list[Pair]]:
        """Each rank's pairs. They lie in a few squares of the triangle, and so involve few orbitals."""
        groups = min(round(math.sqrt(2 * self.ranks)), self.orbitals)

        def place(pair: Pair) -> tuple[int, ...]:
            row, column = (orbital * groups // self.orbitals for orbital in sorted(pair))
            return row, -column if row % 2 else column, *sorted(pair)  # to and fro, so that squares in turn touch

        ordered = sorted(convolutions(self.orbitals), key=place)
        return [ordered[share.span] for share in divide(len(ordered), self.ranks)]

    def served_by(self, rank: int) -> list[int]:
        """The ranks whose pairs this one may do, itself first."""
        neighbour = rank ^ 1
        return [rank, neighbour] if self.helping and neighbour < self.ranks else [rank]

    @cached_property
    def involved(self) -> list[list[int]]:
        """The orbitals in the pairs that each rank may do."""
        served = ([pair for owner in self.served_by(rank) for pair in self.pairs[owner]] for rank in range(self.ranks))
        return [sorted({orbital for pair in pairs for orbital in pair}) for pairs in served]

    @cached_property
    def term_rows(self) -> list[range]:
        """Where each rank adds up its terms of Y: a row for each orbital that is involved."""
        if self.ranks == 1:
            return [self.block(Part.INTERACTIONS)]
        rows, start = [], _BLOCKS * self.orbitals
        for involved in self.involved:
            rows.append(range(start, start := start + len(involved)))
        return rows

    @property
    def height(self) -> int:
        return max(_BLOCKS * self.orbitals, self.term_rows[-1].stop)

    def block(self, block: int) -> range:
        return range(block * self.orbitals, (block + 1) * self.orbitals)

    def to_columns(self, *blocks: int) -> Route:
        """The route from the ranks that own whole orbitals to those that own their columns."""
        return Route(self._whole_rows(blocks, self.rows), self._own_columns(blocks))

    def to_rows(self, *blocks: int) -> Route:
        return Route(self._own_columns(blocks), self._whole_rows(blocks, self.rows))

    def to_pairs(self) -> Route:
        blocks = (Part.ORBITALS, LinePart.PARTNERS)
        return Route(self._own_columns(blocks), self._whole_rows(blocks, self.involved))

    def from_pairs(self) -> Route:
        terms = range(self.term_rows[0].start, self.term_rows[-1].stop)
        written = [Region(rows, self._all_columns) for rows in self.term_rows]
        return Route(written, [Region(terms, columns) for columns in self.columns])

    def to_root(self, block: int) -> Route:
        everything = [range(self.orbitals if rank == 0 else 0) for rank in range(self.ranks)]
        return Route(self._own_columns((block,)), self._whole_rows((block,), everything))

    def _own_columns(self, blocks: tuple[int, ...]) -> list[Region]:
        rows = [row for block in blocks for row in self.block(block)]
        return [Region(rows, columns) for columns in self.columns]

    def _whole_rows(self, blocks: tuple[int, ...], orbitals: list[range] | list[list[int]]) -> list[Region]:
        return [Region([self.block(block)[k] for block in blocks for k in own], self._all_columns) for own in orbitals]
