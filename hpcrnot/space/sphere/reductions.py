"""What is recorded of the electrons' density matrix on the sphere. `Solver.density_rows` describes the `rows`."""

import math

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.series import Axis
from hpcrnot.space.space import Reduction
from hpcrnot.space.sphere.angles import harmonics
from hpcrnot.space.sphere.mesh import Mesh

PARTIAL_WAVES = "partial_waves"


def partial_waves(mesh: Mesh, max_l: int) -> Reduction:
    """The electrons in each l."""

    def measure(rows: list[ComplexArray]) -> RealArray:
        parts = np.concatenate(rows).view(float).reshape(-1, max_l + 1, 2 * mesh.size)
        return np.einsum("klr,klr->l", parts, parts)

    return Reduction(PARTIAL_WAVES, "1", (Axis("angular_momentum", "hbar", np.arange(max_l + 1)),), measure)


def plane_density(mesh: Mesh, max_l: int, pixels: int) -> Reduction:
    """The electrons per volume in the plane y = 0, at the centres of square pixels."""
    centres = mesh.radius * ((2 * np.arange(pixels) + 1) / pixels - 1)

    def measure(rows: list[ComplexArray]) -> RealArray:
        density = np.zeros((pixels, pixels))
        radial = [(own.reshape(-1, mesh.size) / np.sqrt(mesh.weights)).T.copy() for own in rows]
        for column in range((pixels + 1) // 2):  # the rest is its mirror image
            r = np.maximum(np.hypot(centres[column], centres), 1e-6 * mesh.r[0])
            to_pixels = mesh.interpolation(r)
            for m, own in enumerate(radial):
                waves = (to_pixels @ own).reshape(pixels, len(rows[m]), max_l + 1)
                values = np.einsum("pkl,pl->pk", waves, harmonics(max_l, m, centres / r))
                density[column] += np.sum(abs(values) ** 2, axis=1) / (2 * math.pi * r**2)
            density[-1 - column] = density[column]
        return density

    axes = tuple(Axis(name, "bohr", centres) for name in ("plane_x", "plane_z"))
    return Reduction("plane_density", "1/bohr^3", axes, measure)
