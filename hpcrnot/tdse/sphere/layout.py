"""Who does what in the exact solver on the sphere. It is light to import.

Each channel is a square over (r₁, r₂), cut into tiles of a shell by a shell. The squares are stacked, and a rank's
slab is a run of their strips, which are rows of tiles. The radial products need whole rows, and then whole columns:
a rank takes the same run of those, so only a channel that two slabs share has to change hands between the two. The
repulsion needs all channels at a pair of radii, and for it the ranks share the pairs of shells.

The step's sums go with the columns, and the field and the absorber with the pairs of shells. A rank may own nothing,
so any number of ranks works.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hpcrnot.arrays import IndexArray
from hpcrnot.parallel.shares import Share, divide, share_of
from hpcrnot.space.sphere.layout import SHELL, padded_nodes
from hpcrnot.tdse.sphere.channels import Channel, Channels

TILE = SHELL * SHELL
# Up to so many nodes, the radial matrices are also kept transposed. OpenBLAS then skips its packing.
MOST_COPIED = 256


class Piece(NamedTuple):
    """The part of one channel that lies in a slab."""

    number: int  # among the kept channels
    channel: Channel
    span: slice  # of the channel's rows, or of its columns
    in_slab: slice  # the same rows


@dataclass(frozen=True)
class TileLayout:
    size: int  # of the mesh
    channels: Channels
    ranks: int = 1
    rank: int = 0

    @property
    def nodes(self) -> int:
        """The number of nodes, with the spare ones of the last shell, on which all is zero."""
        return padded_nodes(self.size)

    @property
    def shells(self) -> int:
        return self.nodes // SHELL

    @property
    def strips(self) -> Share:
        return share_of(self.channels.count * self.shells, self.ranks, self.rank)

    @property
    def pairs(self) -> Share:
        return share_of(self.shells * (self.shells + 1) // 2, self.ranks, self.rank)

    @property
    def slab_shape(self) -> tuple[int, int]:
        return self.strips.count * SHELL, self.nodes

    @property
    def splits_channels(self) -> bool:
        """Whether any two ranks share one."""
        return any(share.start % self.shells for share in divide(self.strips.total, self.ranks))

    @cached_property
    def pieces(self) -> list[Piece]:
        start, stop, nodes = SHELL * self.strips.start, SHELL * self.strips.stop, self.nodes
        return [
            Piece(number, channel, slice(low - top, high - top), slice(low - start, high - start))
            for number, channel in enumerate(self.channels.kept())
            if (low := max(start, top := number * nodes)) < (high := min(stop, top + nodes))
        ]

    @cached_property
    def shell_pairs(self) -> IndexArray:
        """This rank's, shape (pairs, 2), with the outer shell first."""
        return np.transpose(np.tril_indices(self.shells))[self.pairs.span].copy()

    def row_tiles(self) -> IndexArray:
        """The numbers of the tiles in this rank's strips, shape (strips, shells)."""
        return np.arange(self.strips.start, self.strips.stop)[:, None] * self.shells + np.arange(self.shells)

    def column_tiles(self) -> IndexArray:
        """The numbers of the tiles in this rank's columns, shape (strips, shells)."""
        return self._mirrored(self.row_tiles())

    def pair_tiles(self) -> IndexArray:
        """The numbers of the tiles in this rank's pairs, shape (pairs, channels, 2): a tile, and its mirror image."""
        outer, inner = self.shell_pairs.T[:, :, None]
        direct = (np.arange(self.channels.count) * self.shells + outer) * self.shells + inner
        return np.stack([direct, self._mirrored(direct)], axis=-1)

    def row_owners(self, tiles: IndexArray) -> IndexArray:
        return self._owners(tiles // self.shells, self.strips.total)

    def column_owners(self, tiles: IndexArray) -> IndexArray:
        return self.row_owners(self._mirrored(tiles))

    def pair_owners(self, tiles: IndexArray) -> IndexArray:
        inner, outer = np.sort(np.divmod(tiles % self.shells**2, self.shells), axis=0)
        return self._owners(outer * (outer + 1) // 2 + inner, self.pairs.total)

    def _mirrored(self, tiles: IndexArray) -> IndexArray:
        row, column = np.divmod(tiles % self.shells**2, self.shells)
        return tiles + (column - row) * (self.shells - 1)

    def _owners(self, indices: IndexArray, total: int) -> IndexArray:
        return np.searchsorted([share.stop for share in divide(total, self.ranks)], indices, side="right")
