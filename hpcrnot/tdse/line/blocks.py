"""A slab in blocks of rows, so that NumPy's temporaries stay small."""

from collections.abc import Iterator

from numpy.lib.stride_tricks import sliding_window_view

from hpcrnot.arrays import RealArray
from hpcrnot.parallel.shares import Share
from hpcrnot.space.line.potentials import Potentials

_ENTRIES = 2**14


def row_blocks(share: Share) -> Iterator[tuple[slice, slice]]:
    """Each block's rows, counted within the slab and on the whole grid."""
    height = max(_ENTRIES // share.total, 1)
    for start in range(0, share.count, height):
        stop = min(start + height, share.count)
        yield slice(start, stop), slice(share.start + start, share.start + stop)


def interaction_view(potentials: Potentials) -> RealArray:
    """w(xᵢ − xⱼ) at [i, j]: a view of the 2n − 1 distinct values, not a table."""
    return sliding_window_view(potentials.interaction, potentials.grid.points)[::-1]
