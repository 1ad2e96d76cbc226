"""Who owns which indices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hpcrnot.arrays import ComplexArray


@dataclass(frozen=True)
class Share:
    """The indices start ≤ i < stop, out of `total`."""

    total: int
    start: int
    stop: int

    @property
    def count(self) -> int:
        return self.stop - self.start

    @property
    def span(self) -> slice:
        return slice(self.start, self.stop)


def divide(total: int, parts: int) -> list[Share]:
    """Consecutive shares whose sizes differ by at most one, the larger first."""
    return [share_of(total, parts, part) for part in range(parts)]


def ranges(total: int, parts: int) -> list[range]:
    """The indices of each share of `divide`."""
    return [range(share.start, share.stop) for share in divide(total, parts)]


def share_of(total: int, parts: int, part: int) -> Share:
    size, larger = divmod(total, parts)
    return Share(total, part * size + min(part, larger), (part + 1) * size + min(part + 1, larger))


@dataclass(frozen=True)
class Rows:
    """This rank's part of an array whose rows are divided as `World.share` says. It may be empty."""

    values: ComplexArray  # shape (share.count, width), perhaps a strided view
    share: Share

    @property
    def width(self) -> int:
        return self.values.shape[1]

    def part(self, block: Share) -> ComplexArray:
        """Some of this rank's rows, counted over the whole array."""
        return self.values[block.start - self.share.start : block.stop - self.share.start]


@dataclass(frozen=True)
class Spread:
    """A complex array in single precision, of which each rank holds whole entries along the first axis.

    Rank 0 receives it one entry at a time as it writes the result file. No checkpoint holds it.
    """

    own: Mapping[int, np.ndarray]  # this rank's entries, by their index
    owners: Sequence[int]  # the rank of each entry
    shape: tuple[int, ...]  # of one entry


@dataclass(frozen=True)
class Region:
    """Some rows of a table, over one range of its columns."""

    rows: Sequence[int]  # ascending
    columns: range

    @property
    def size(self) -> int:
        return len(self.rows) * len(self.columns)

    def __and__(self, other: "Region") -> "Region":
        columns = range(max(self.columns.start, other.columns.start), min(self.columns.stop, other.columns.stop))
        return Region(sorted(set(self.rows).intersection(other.rows)) if columns else [], columns)


class Route(NamedTuple):
    """A transfer of a table's parts: for each rank, the region that it has written and the one that it needs."""

    written: list[Region]
    needed: list[Region]

    def received(self, rank: int) -> tuple[int, int]:
        """The messages that reach a rank between nodes, and their complex numbers."""
        sizes = [(region & self.needed[rank]).size for other, region in enumerate(self.written) if other != rank]
        return sum(map(bool, sizes)), sum(sizes)
