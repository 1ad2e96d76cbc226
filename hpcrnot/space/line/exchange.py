"""The line's `ExchangeIntegrals`, which describes the members.

A convolution for each pair of functions would cost M² transforms. But the functions live on few points. So
Σ_b φ_b(x) Y_b(x′) is formed there, multiplied by w(x − x′), and projected on each φ_a(x′). Ranks share the runs of x.
"""

import numpy as np

from hpcrnot.arrays import LANES, RUN, ComplexArray, RealArray, aligned_zeros, rounded_up
from hpcrnot.numerics.jit.decorator import compiled
from hpcrnot.numerics.simd import load, partwise, spread, store
from hpcrnot.parallel.shares import Region, ranges
from hpcrnot.parallel.world import World
from hpcrnot.space.inner import InnerBasis
from hpcrnot.space.line.potentials import Potentials


class LineExchange:
    def __init__(self, potentials: Potentials, basis: InnerBasis, world: World) -> None:
        first, width, points = basis.columns.start, len(basis.columns), potentials.grid.points
        shares = [range(first + RUN * runs.start, first + RUN * runs.stop) for runs in ranges(width // RUN, world.size)]
        self.written = [Region(range(basis.count), columns) for columns in shares]
        self._functions = basis.on_columns(basis.functions)
        # A real number stands in both parts of a complex one, which spares the loops a shuffle for each product.
        self._doubled = aligned_zeros(basis.count, width + LANES)
        self._doubled[:, :width] = (1 + 1j) * self._functions
        near = np.pad(potentials.interaction, RUN)[points + RUN - width :][: 2 * width - 1]  # x − x′ from 1 − width
        self._repulsion = np.repeat(near, 2).view(complex)
        self._pair_function = aligned_zeros(rounded_up(basis.support.stop - first, 2), RUN)
        self._columns = first, shares[world.rank].start - first, shares[world.rank].stop - first

    def compute(self, results: ComplexArray, sources: ComplexArray) -> None:
        _compute(results, sources, self._functions, self._doubled, self._repulsion, self._pair_function, *self._columns)


@compiled
def _compute(
    results: ComplexArray,
    sources: ComplexArray,
    functions: RealArray,
    doubled: ComplexArray,
    repulsion: ComplexArray,
    pair_function: ComplexArray,
    first: int,
    start: int,
    stop: int,
) -> None:
    """Both products take two rows at a time, so that each quad that is loaded serves twice."""
    count, width = functions.shape
    for x in range(start, stop, RUN):
        for other in range(0, len(pair_function), 2):
            p0 = p1 = p2 = p3 = q0 = q1 = q2 = q3 = spread(0j)
            for b in range(count):
                at, p, q = b * doubled.shape[1] + x, spread(sources[b, other]), spread(sources[b, other + 1])
                f0, f1, f2, f3 = load(doubled, at), load(doubled, at + 4), load(doubled, at + 8), load(doubled, at + 12)
                p0, p1, p2, p3 = p0 + partwise(f0, p), p1 + partwise(f1, p), p2 + partwise(f2, p), p3 + partwise(f3, p)
                q0, q1, q2, q3 = q0 + partwise(f0, q), q1 + partwise(f1, q), q2 + partwise(f2, q), q3 + partwise(f3, q)
            apart = width - 1 + x - other
            for lane, (p, q) in enumerate(((p0, q0), (p1, q1), (p2, q2), (p3, q3))):
                at, near = other * RUN + lane * LANES, apart + lane * LANES
                store(pair_function, at, partwise(p, load(repulsion, near)))
                store(pair_function, at + RUN, partwise(q, load(repulsion, near - 1)))
        for a in range(0, count, 2):
            b = min(a + 1, count - 1)  # a last function may be taken again
            p0 = p1 = p2 = p3 = q0 = q1 = q2 = q3 = spread(0j)
            for other in range(len(pair_function)):
                at, of_a, of_b = other * RUN, functions[a, other], functions[b, other]
                f0, f1 = load(pair_function, at), load(pair_function, at + 4)
                f2, f3 = load(pair_function, at + 8), load(pair_function, at + 12)
                p0, p1, p2, p3 = p0 + of_a * f0, p1 + of_a * f1, p2 + of_a * f2, p3 + of_a * f3
                q0, q1, q2, q3 = q0 + of_b * f0, q1 + of_b * f1, q2 + of_b * f2, q3 + of_b * f3
            for lane, (p, q) in enumerate(((p0, q0), (p1, q1), (p2, q2), (p3, q3))):
                store(results, a * results.shape[1] + first + x + lane * LANES, p)
                store(results, b * results.shape[1] + first + x + lane * LANES, q)
