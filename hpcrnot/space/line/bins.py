"""Equal bins over one electron's positions or momenta."""

import math

import numpy as np

from hpcrnot.series import Axis
from hpcrnot.space.space import Bins


def even_bins(cells: Axis, cell: float, reach: float, count: int, pair_units: str) -> Bins:
    """Over ±reach, and none narrower than the grid's own cells, which are `cell` wide."""
    edges = np.linspace(-reach, reach, 1 + max(2, min(count, math.floor(2 * reach / cell + 1e-9))))

    def weights() -> np.ndarray:
        # Each cell's share in each bin, over the bin's width. Whole cells would leave stripes where the counts differ.
        below = np.clip((edges[:, None] - cells.values) / cell + 0.5, 0, 1)
        return np.diff(below, axis=0) / (edges[1] - edges[0])

    return Bins(Axis(cells.name, cells.units, (edges[1:] + edges[:-1]) / 2), pair_units, weights)
