"""The curve that joins the rows of a table."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.job.tables.layout import Layout

SPLINE_ROWS = 4  # the fewest that fix a cubic


def spline(points: RealArray, values: RealArray, degree: int = 3) -> Any:
    from scipy.interpolate import make_interp_spline

    return make_interp_spline(points, values, k=degree)


def fewest_rows(layout: Layout) -> int:
    return SPLINE_ROWS if layout.interpolation in (None, "spline") else 2


def joined(table: RealArray, layout: Layout) -> Any:
    """A piecewise polynomial of scipy's through a table of shape (rows, 2), or what is called like one."""
    points, values = table.T
    if layout.interpolation == "pchip":
        from scipy.interpolate import PchipInterpolator

        return PchipInterpolator(points, values)
    if layout.interpolation == "linear":
        return spline(points, values, degree=1)
    if layout.is_central:
        return _central(points, values)
    # E is the slope of A. That of a cubic would be of third order, and worse than a table of E with the same rows.
    return spline(points, values, degree=5 if layout.quantity == "A" and len(points) > 5 else 3)


def _central(r: RealArray, potential: RealArray) -> Callable[..., RealArray]:
    """The spline goes through r·v, which is smooth at a nucleus. A row at r = 0 says nothing about that."""
    used = r > 0 if np.count_nonzero(r > 0) >= SPLINE_ROWS else np.ones(len(r), bool)
    charge = spline(r[used], (r * potential)[used])

    def curve(points: RealArray, derivative: int = 0) -> RealArray:
        values = charge(points) / points
        return (charge(points, 1) - values) / points if derivative else values

    return curve


def distance_rows(table: RealArray, spacing: float, layout: Layout) -> RealArray:
    """The rows of an interaction to join. With one at r = 0 the curve ends there, so that a cusp does not ring."""
    half = table[table[:, 0] >= -1e-6 * spacing]
    return half if len(half) >= fewest_rows(layout) and half[0, 0] <= 1e-6 * spacing else table
