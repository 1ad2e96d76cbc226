"""The central potential v(r), at any r > 0."""

import math
import warnings

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.job.expression import Dual
from hpcrnot.job.settings import MOST_JUMPS, Job
from hpcrnot.job.tables.interpolation import joined
from hpcrnot.job.tables.layout import layout_of
from hpcrnot.job.tables.nucleus import has_nucleus, shows_origin
from hpcrnot.model.asymptotes import Asymptotes, far_limit, table_limit
from hpcrnot.model.curves import check_covered, formula_on, parsed, table_on
from hpcrnot.space.mesh import Mesh
from hpcrnot.space.potentials import refusal

TABLE = "atom.potential_file"
_SEARCHED, _LOWEST_JUMP = 50_000, 1e-3  # points; and hartree
_ABOVE_ROUNDING = 10.0  # several of its steps may merge into one


def central_potential(job: Job, r: RealArray) -> Dual:
    """v and its slope at these rising radii. A table must cover the job's own mesh, and goes on beyond its rows."""
    atom = job.atom
    try:
        if atom.potential_file:
            return _tabulated(job, r)
        if atom.potential is not None:
            return formula_on(parsed(atom.potential, "r", job.parameters), "r", r, r[0])
    except ValueError as error:
        raise refusal(job, "potential", atom.potential_file, error) from error
    return -atom.nuclear_charge / r, atom.nuclear_charge / r**2


def find_jumps(job: Job, widest: float) -> list[tuple[float, float]]:
    """The radius and the width of each step in the potential that is no wider than that, the highest first.

    The width is that of the peak in the potential's slope, at half its height. There are at most `MOST_JUMPS`:
    where a potential has more steps, only those count that stand well above the rest.
    """
    if job.atom.potential is None and not job.atom.potential_file:
        return []
    from scipy.signal import find_peaks

    r, step = np.linspace(Mesh.of(job.grid).r[0], job.grid.radius - job.grid.spacing, _SEARCHED, retstep=True)
    rises = abs(np.diff(central_potential(job, r)[0]))
    with warnings.catch_warnings(action="ignore"):  # of flat peaks, which are no steps
        peaks, found = find_peaks(rises, width=(0, widest / step), wlen=2 * math.ceil(2 * widest / step) + 1)
    heights = found["prominences"] * found["widths"]
    is_steep = found["prominences"] > rises[peaks] / 4
    rounding = np.sort(heights[is_steep])[:-MOST_JUMPS].max(initial=0.0)  # so many steps come from a table's digits
    is_step = is_steep & (heights > max(_LOWEST_JUMP, _ABOVE_ROUNDING * rounding))
    middles = r[0] + step * (found["left_ips"] + found["right_ips"] + 1) / 2
    return [(float(middles[one]), float(step * found["widths"][one])) for one in np.argsort(-heights) if is_step[one]]


def find_asymptotes(job: Job, mesh: Mesh) -> Asymptotes:
    atom, even = job.atom, np.linspace(mesh.r[0], mesh.r[-1], mesh.size)
    if atom.potential is not None:
        formula = parsed(atom.potential, "r", job.parameters)
        return Asymptotes(far_limit(formula, +1, even, central_potential(job, even)[0]))
    if not atom.potential_file:
        return Asymptotes()
    curve = joined(job.tables[TABLE], layout_of(job, TABLE))
    return Asymptotes(table_limit(job.tables[TABLE], even, curve(even)))


def _tabulated(job: Job, r: RealArray) -> Dual:
    table, layout, grid = job.tables[TABLE], layout_of(job, TABLE), job.grid
    mesh, (first, last) = Mesh.of(grid), table[[0, -1], 0]
    check_covered(table, layout, first, mesh.r[-1], grid.spacing)
    if first > (1 + 1e-5) * mesh.r[0] and not shows_origin(table, has_nucleus(table)):
        raise ValueError(
            f"the table begins at r = {first:.9g} bohr, and its rows leave v in doubt from there to the grid's first "
            f"node at {mesh.r[0]:.9g}; add a row close to the nucleus but not on it, like r = 0.001"
        )
    # The job's own last node may lie beyond the last row by its rounding.
    end = max(last, mesh.r[-1])
    values, slopes = table_on(table, layout, np.minimum(r, end), r[0])
    if (beyond := r > end).any():
        ends = np.array([0.9 * end, end])
        limit = find_asymptotes(job, mesh).potential
        values[beyond], slopes[beyond] = _continued(ends, joined(table, layout)(ends), limit, r[beyond])
    return values, slopes


def _continued(ends: RealArray, at_ends: RealArray, limit: float, r: RealArray) -> Dual:
    """A table beyond two points at its end: as a power of r toward its limit, or else along a straight line."""
    if not math.isfinite(limit):
        slope = 0.0 if math.isnan(limit) else float(np.diff(at_ends)[0] / np.diff(ends)[0])
        return at_ends[1] + slope * (r - ends[1]), np.full(len(r), slope)
    inner, outer = at_ends - limit
    power = max(math.log(inner / outer) / math.log(ends[1] / ends[0]), 1.0) if inner * outer > 0 else 1.0
    tail = outer * (ends[1] / r) ** power
    return limit + tail, -power * tail / r
