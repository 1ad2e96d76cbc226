"""The curve that joins the rows of a table."""

from collections.abc import Callable
from dataclasses import replace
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
    if layout.is_central and has_nucleus(table):
        return _over_r(joined(charge_rows(table), replace(layout, is_central=False)))
    points, values = table.T
    if layout.interpolation == "pchip":
        from scipy.interpolate import PchipInterpolator

        return PchipInterpolator(points, values)
    if layout.interpolation == "linear":
        return spline(points, values, degree=1)
    # E is the slope of A. That of a cubic would be of third order, and worse than a table of E with the same rows.
    return spline(points, values, degree=5 if layout.quantity == "A" and len(points) > 5 else 3)


def has_nucleus(table: RealArray) -> bool:
    """Whether a central potential rises more like 1/r than like a constant, toward a first row beyond r = 0."""
    (inner, at_inner), (outer, at_outer) = table[:2]
    return bool(inner > 0 and at_inner * at_outer > 0 and at_inner**2 * inner > at_outer**2 * outer)


def charge_rows(table: RealArray) -> RealArray:
    """r·v, which is smooth at a nucleus."""
    return np.stack([table[:, 0], table[:, 0] * table[:, 1]], axis=1)


def _over_r(charge: Any) -> Callable[..., RealArray]:
    def curve(points: RealArray, derivative: int = 0) -> RealArray:
        values = charge(points) / points
        return (charge(points, 1) - values) / points if derivative else values

    return curve


def distance_rows(table: RealArray, spacing: float, layout: Layout) -> RealArray:
    """The rows of an interaction to join. With one at r = 0 the curve ends there, so that a cusp does not ring."""
    half = table[table[:, 0] >= -1e-6 * spacing]
    return half if len(half) >= fewest_rows(layout) and half[0, 0] <= 1e-6 * spacing else table
