"""A user's function of one variable, be it an expression, a Python function or a table: its values and slopes."""

from collections.abc import Callable

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.job.expression import Dual, Expression
from hpcrnot.job.functions import PythonFunction
from hpcrnot.job.tables.interpolation import joined
from hpcrnot.job.tables.layout import Layout
from hpcrnot.job.values import LARGEST

Curve = Callable[[RealArray], RealArray]


def finite(values: RealArray, points: RealArray, variable: str, what: str = "") -> RealArray:
    """The same values, or a ValueError that names the faulty point nearest to zero."""
    faults = np.flatnonzero(~(np.abs(values) <= LARGEST))
    if len(faults):
        place = faults[np.argmin(np.abs(points[faults]))]
        fault = f"is beyond ±{LARGEST:g}" if np.isfinite(values[place]) else "is not finite"
        raise ValueError(f"{what}{fault} at {variable} = {points[place]:g}")
    return values


def formula_curve(formula: str | PythonFunction, variable: str) -> Curve:
    if isinstance(formula, PythonFunction):
        return formula
    expression = Expression(formula, variable)
    return lambda points: expression(points)[0]


def formula_on(formula: str | PythonFunction, variable: str, points: RealArray, spacing: float) -> Dual:
    """On a grid. A Python function's slope comes from differences, as does an exact slope that overflows."""
    curve = formula_curve(formula, variable)
    values = finite(curve(points), points, variable)
    slopes = Expression(formula, variable)(points)[1] if isinstance(formula, str) else np.full(points.shape, np.nan)
    if (lost := ~np.isfinite(slopes)).any():
        slopes[lost] = _differences(curve, points[lost], spacing / 100)
    return values, finite(slopes, points, variable, "its slope ")


def _differences(curve: Curve, points: RealArray, step: float) -> RealArray:
    """Central differences of the sixth order."""
    with np.errstate(all="ignore"):
        one, two, three = (curve(points + n * step) - curve(points - n * step) for n in (1, 2, 3))
        return (45 * one - 9 * two + three) / (60 * step)


def table_on(table: RealArray, layout: Layout, points: RealArray) -> Dual:
    """From the curve through the rows, which is never used beyond them."""
    variable = layout.abscissa.symbol
    (first, last), margin = table[[0, -1], 0], 1e-6 * (points[1] - points[0])
    if layout.is_central and points[0] < first - margin and points[-1] <= last + margin:
        raise ValueError(
            f"the table begins at r = {first:.9g} bohr, and the grid needs it from {points[0]:.9g}; add a row close to "
            "the nucleus, like r = 0.001"
        )
    if points[0] < first - margin or points[-1] > last + margin:
        raise ValueError(
            f"the table covers {variable} from {first:.9g} to {last:.9g} bohr, "
            f"and the grid needs it from {points[0]:.9g} to {points[-1]:.9g}; if {variable} is in another unit, "
            f"say so, like {layout.units_example()}"
        )
    curve = joined(table, layout)
    slopes = curve(points, 1)
    if layout.interpolation == "linear":  # at a corner the mean of both sides, so that an even table has an odd slope
        slopes = (curve(points - margin, 1) + curve(points + margin, 1)) / 2
    return finite(curve(points), points, variable), finite(slopes, points, variable, "its slope ")
