"""The sizes that the solver chooses. Light to import, as memory and cost are worked out from them."""

import math

from hpcrnot.arrays import LANES

_BLOCK_BYTES = 2**18  # a block, its transform and the coming panel share a second-level cache
_LARGEST_EDGE = 32


def panel_edge(points: int, ranks: int) -> int:
    """Rows to a panel: few enough for the cache, and so that few spare rows and few calls are paid for."""
    rows = math.ceil(points / ranks)
    largest = min(max(_BLOCK_BYTES // (16 * points), LANES), _LARGEST_EDGE)
    call = 400 / points  # the calls for one panel cost about as much as this many rows
    return min(range(LANES, largest + 1, LANES), key=lambda edge: math.ceil(rows / edge) * (edge + call))
