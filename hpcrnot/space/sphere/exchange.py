"""The sphere's `ExchangeIntegrals`, which describes the members.

Each multipole of each pair (a, b) is a task: a few waves of Y_b times φ_a give a charge, Poisson's equation on the
inner elements gives its potential, and that times φ_b goes into a few waves of the result for a. Four tasks of one
order are solved at once, and never leave the first-level cache. Ranks take turns at the functions a.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from hpcrnot.arrays import LANES, RUN, ComplexArray, IndexArray, RealArray, aligned_zeros
from hpcrnot.numerics.jit.decorator import compiled, inlined
from hpcrnot.numerics.simd import load, partwise, spread, store, transposed
from hpcrnot.parallel.shares import Region
from hpcrnot.parallel.world import World
from hpcrnot.space.inner import InnerBasis
from hpcrnot.space.mesh import Mesh
from hpcrnot.space.radial import Radial
from hpcrnot.space.sphere.poisson import poisson_factors, solve_quad

Terms = list[tuple[int, float]]  # rows of a table of channels, each with its angular factor


class _Task(NamedTuple):
    a: int
    b: int
    sources: Terms
    targets: Terms


class _Side(NamedTuple):
    """The sources or the targets of all tasks."""

    function: IndexArray  # of each task
    bounds: IndexArray  # where each task's terms begin, and then their number
    rows: IndexArray
    factors: RealArray


class SphereExchange:
    def __init__(self, radial: Radial, mesh: Mesh, basis: InnerBasis, waves: int, world: World) -> None:
        count, width = basis.count, len(basis.columns)
        rows = np.arange(waves * count)
        self.written = [
            Region(rows[rows % count % world.size == rank].tolist(), basis.columns) for rank in range(world.size)
        ]
        by_order = _tasks(radial, basis, range(world.rank, count, world.size))
        tasks = [task for own in by_order for task in own]
        # A real number stands in both parts of a complex one, which spares the loops a shuffle for each product.
        doubled = aligned_zeros(count, width)
        doubled[:] = (1 + 1j) * basis.on_columns(basis.functions)
        self._arguments = (
            np.array(self.written[world.rank].rows, int),
            np.repeat(np.arange(len(by_order)), [len(own) // LANES for own in by_order]),
            _side([task.a for task in tasks], [task.sources for task in tasks]),
            _side([task.b for task in tasks], [task.targets for task in tasks]),
            doubled,
            aligned_zeros(LANES, width),
            aligned_zeros(max(width, mesh.size), LANES),
            *poisson_factors(mesh, radial.multipoles),
        )

    def compute(self, results: ComplexArray, sources: ComplexArray) -> None:
        _compute(results, sources, *self._arguments)


def _tasks(radial: Radial, basis: InnerBasis, own: range) -> list[list[_Task]]:
    """Those of each order, filled up to whole quads with tasks that do nothing."""
    by_order: list[list[_Task]] = [[] for _ in range(radial.multipoles)]
    m, waves = basis.sectors.labels.tolist(), basis.waves

    def terms(factors: RealArray, function: int) -> Terms:
        return [(wave * basis.count + function, factors[wave]) for wave in np.flatnonzero(factors).tolist()]

    for a, b in product(own, range(basis.count)):
        for order, matrix in radial.couplings(m[a], m[b]):
            task = _Task(a, b, terms(matrix[waves[a]], b), terms(matrix[:, waves[b]], a))
            if task.sources and task.targets:
                by_order[order].append(task)
    return [tasks + -len(tasks) % LANES * [_Task(0, 0, [], [])] for tasks in by_order]


def _side(functions: list[int], terms: list[Terms]) -> _Side:
    rows, factors = np.array([term for own in terms for term in own]).reshape(-1, 2).T
    return _Side(np.array(functions, int), np.cumsum([0, *map(len, terms)]), rows.astype(int), factors.copy())


@compiled
def _compute(
    results: ComplexArray,
    sources: ComplexArray,
    own_rows: IndexArray,
    orders: IndexArray,
    gathering: _Side,
    scattering: _Side,
    doubled: ComplexArray,
    by_tasks: ComplexArray,
    by_nodes: ComplexArray,
    forward: RealArray,
    backward: RealArray,
    boundary: RealArray,
) -> None:
    width = doubled.shape[1]
    for row in own_rows:
        for x in range(0, width, LANES):
            store(results, row * results.shape[1] + x, spread(0j))
    for quad in range(len(orders)):
        for lane in range(LANES):
            _gather(by_tasks, lane, sources, gathering, quad * LANES + lane, doubled)
        for x in range(0, width, LANES):
            _turn(by_nodes, x * LANES, LANES, by_tasks, x, width)
        for node in range(width, len(by_nodes)):  # the last element may go on beyond the functions
            store(by_nodes, node * LANES, spread(0j))
        solve_quad(by_nodes, 0, orders[quad], forward, backward, boundary)
        for x in range(0, width, LANES):
            _turn(by_tasks, x, width, by_nodes, x * LANES, LANES)
        for lane in range(LANES):
            _scatter(results, by_tasks, lane, scattering, quad * LANES + lane, doubled)


@inlined
def _turn(out: ComplexArray, to: int, out_stride: int, block: ComplexArray, at: int, stride: int) -> None:
    """Transposes 4 × 4 numbers."""
    rows = load(block, at), load(block, at + stride), load(block, at + 2 * stride), load(block, at + 3 * stride)
    for place, quad in enumerate(transposed(*rows)):
        store(out, to + place * out_stride, quad)


@inlined
def _gather(
    charges: ComplexArray, lane: int, sources: ComplexArray, side: _Side, task: int, doubled: ComplexArray
) -> None:
    width = doubled.shape[1]
    for x in range(0, width, RUN):
        s0 = s1 = s2 = s3 = spread(0j)
        for term in range(side.bounds[task], side.bounds[task + 1]):
            at, factor = side.rows[term] * sources.shape[1] + x, side.factors[term]
            s0, s1 = s0 + factor * load(sources, at), s1 + factor * load(sources, at + 4)
            s2, s3 = s2 + factor * load(sources, at + 8), s3 + factor * load(sources, at + 12)
        at = side.function[task] * width + x
        for place, quad in enumerate((s0, s1, s2, s3)):
            store(charges, lane * width + x + place * LANES, partwise(quad, load(doubled, at + place * LANES)))


@inlined
def _scatter(
    results: ComplexArray, potentials: ComplexArray, lane: int, side: _Side, task: int, doubled: ComplexArray
) -> None:
    width = doubled.shape[1]
    for x in range(0, width, RUN):
        own, at = lane * width + x, side.function[task] * width + x
        products = (
            partwise(load(potentials, own), load(doubled, at)),
            partwise(load(potentials, own + 4), load(doubled, at + 4)),
            partwise(load(potentials, own + 8), load(doubled, at + 8)),
            partwise(load(potentials, own + 12), load(doubled, at + 12)),
        )
        for term in range(side.bounds[task], side.bounds[task + 1]):
            at, factor = side.rows[term] * results.shape[1] + x, side.factors[term]
            for place, quad in enumerate(products):
                store(results, at + place * LANES, load(results, at + place * LANES) + factor * quad)
