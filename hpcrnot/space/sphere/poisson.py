"""The potential of a radial multipole density, from Poisson's equation on the mesh.

The kink of r_<^λ / r_>^(λ+1) would spoil the quadrature. With T_λ = −d²/dr² + λ(λ+1)/r², which is banded,

    V^λ_ij = (2λ+1) [T_λ⁻¹]_ij / (r_i r_j √(w_i w_j)) + (r_i r_j)^λ / R^(2λ+1)

where w are the weights and R is the radius. The second term lifts the potential from zero at the wall.
"""

import numpy as np
from scipy.linalg import cholesky_banded

from hpcrnot.arrays import ComplexArray, IndexArray, RealArray
from hpcrnot.numerics.jit.decorator import compiled, inlined
from hpcrnot.numerics.simd import LANES, load, spread, store
from hpcrnot.space.mesh import ORDER, Mesh


class Poisson:
    """Solves for some `columns` of a table with a row for each node. `bounds` are the columns where each λ begins."""

    def __init__(self, mesh: Mesh, bounds: list[int], columns: range) -> None:
        self._bounds, self._factors = (
            np.clip(bounds, columns.start, columns.stop),
            poisson_factors(mesh, len(bounds) - 1),
        )

    def solve(self, table: ComplexArray) -> None:
        """Replace the multipoles of the densities by those of their potentials."""
        _solve(table, *self._factors, self._bounds)


def poisson_factors(mesh: Mesh, multipoles: int) -> tuple[RealArray, RealArray, RealArray]:
    """What `solve_quad` needs. V = C⁻ᵀ C⁻¹ + b bᵀ, where C is a band below the diagonal."""
    orders, scale = range(multipoles), np.pad(mesh.r * np.sqrt(mesh.weights), (0, ORDER))
    scales = np.stack([scale[distance:][: mesh.size] for distance in range(ORDER + 1)])
    bands = [cholesky_banded(mesh.laplacian(order) / (2 * order + 1), lower=True) * scales for order in orders]
    forward, backward = (np.array([rows(band) for band in bands]) for rows in (_forward, _backward))
    return forward, backward, np.array([(mesh.r / mesh.radius) ** order / np.sqrt(mesh.radius) for order in orders])


def _forward(band: RealArray) -> RealArray:
    """For each node, the factors of its own source and of the solution at the nodes before it, the nearest first."""
    before = [-np.pad(diagonal, (distance, 0))[: len(diagonal)] for distance, diagonal in enumerate(band)][1:]
    return np.stack([np.ones(band.shape[1]), *before], axis=1) / band[0, :, None]


def _backward(band: RealArray) -> RealArray:
    """For each node, the factors of its own source and of the solution at the nodes after it, the nearest first."""
    return np.stack([np.ones(band.shape[1]), *-band[1:]], axis=1) / band[0, :, None]


@compiled
def _solve(
    table: ComplexArray, forward: RealArray, backward: RealArray, boundary: RealArray, bounds: IndexArray
) -> None:
    for order in range(len(boundary)):
        for x in range(bounds[order], bounds[order + 1], LANES):
            solve_quad(table, x, order, forward, backward, boundary)


@inlined
def solve_quad(
    table: ComplexArray, x: int, order: int, forward: RealArray, backward: RealArray, boundary: RealArray
) -> None:
    """For the four columns from `x` on. The last seven values, which is `ORDER`, stay in registers."""
    nodes, width = boundary.shape[1], table.shape[1]
    moment = v1 = v2 = v3 = v4 = v5 = v6 = v7 = spread(0j)
    for node in range(nodes):
        c, source = forward[order, node], load(table, node * width + x)
        moment += boundary[order, node] * source
        older = c[0] * source + c[7] * v7 + c[6] * v6 + c[5] * v5 + c[4] * v4 + c[3] * v3 + c[2] * v2
        v1, v2, v3, v4, v5, v6, v7 = older + c[1] * v1, v1, v2, v3, v4, v5, v6
        store(table, node * width + x, v1)
    v1 = v2 = v3 = v4 = v5 = v6 = v7 = spread(0j)
    for node in range(nodes - 1, -1, -1):
        c, source = backward[order, node], load(table, node * width + x)
        older = c[0] * source + c[7] * v7 + c[6] * v6 + c[5] * v5 + c[4] * v4 + c[3] * v3 + c[2] * v2
        v1, v2, v3, v4, v5, v6, v7 = older + c[1] * v1, v1, v2, v3, v4, v5, v6
        store(table, node * width + x, v1 + boundary[order, node] * moment)
