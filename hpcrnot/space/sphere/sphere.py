"""The sphere as a `CentralSpace`, which describes the members.

Its points are the radial nodes. A density has two rows over them: the electrons per bohr, and the same with cos θ.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.job.expression import Dual
from hpcrnot.job.settings import Job
from hpcrnot.model.asymptotes import Asymptotes
from hpcrnot.model.series import Axis
from hpcrnot.space.freeing import FreePart
from hpcrnot.space.mesh import ORDER, Mesh
from hpcrnot.space.space import Bins, CentralSpace, Moments, VolkovWaves
from hpcrnot.space.sphere.angles import Angles
from hpcrnot.space.sphere.basis import SphereBasis
from hpcrnot.space.sphere.costs import SphereCosts
from hpcrnot.space.sphere.ion import Ion, estimate_level
from hpcrnot.space.sphere.ion_loss import ionised_ion
from hpcrnot.space.sphere.operators import SphereOperators
from hpcrnot.space.sphere.potentials import central_potential, find_asymptotes
from hpcrnot.space.sphere.reductions import partial_waves, plane_density
from hpcrnot.space.sphere.volkov import CoulombVolkov, volkov_waves

_EVEN_POINTS, _MOST_EVEN_POINTS = 8, 5000  # to a spacing or half the first element, of which at most so many count


class Sphere(CentralSpace):
    size_key, density_name = "grid.radius", "radial_density"
    keys = (
        "atom.dimensions",
        "grid.radius",
        "grid.spacing",
        "grid.first_element",
        "grid.jumps",
        "grid.max_l",
        "grid.max_m",
    )
    is_symmetric = has_shells = True
    step_bound = math.inf  # the exponential step has no resonance

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        grid = job.grid
        assert grid.max_multipole is not None  # a job in three dimensions has it filled in
        if job.atom.interaction is not None or job.atom.interaction_file:
            raise NotImplementedError("in three dimensions, the interaction is 1/r₁₂")
        self.mesh = Mesh.of(grid)
        self.angles = Angles(grid.max_l, grid.max_multipole)
        self.size, self.waves, self.multipoles = self.mesh.size, self.angles.waves, self.angles.multipoles
        self.label = f"{self.size} radial nodes with l ≤ {grid.max_l}"
        self.basis, self.costs = SphereBasis(self.mesh, grid.max_l), SphereCosts(job, self.size, self.angles)
        self.frame_reductions = [partial_waves(grid.max_l)]
        self.snapshot_reductions = [plane_density(self.mesh, grid.max_l, job.output.snapshot_bins)]

    @cached_property
    def potential(self) -> Dual:
        """v and its slope on the nodes."""
        return central_potential(self.job, self.mesh.r)

    @property
    def bare_potential(self) -> RealArray:
        return self.potential[0]

    @cached_property
    def ion(self) -> Ion:
        return Ion(self.mesh, self.potential[0], self.angles.waves)

    @property
    def description(self) -> str:
        absorber = f"absorbing beyond {self.free_reach:g}" if self.absorber.any() else "no absorber"
        return f"{self.label}, {self.mesh.spacing:g} apart, to {self.mesh.radius:g} bohr, {absorber}"

    @property
    def axis(self) -> Axis:
        return Axis("r", "bohr", self.mesh.r)

    @property
    def weights(self) -> RealArray:
        return self.mesh.weights

    @cached_property
    def asymptotes(self) -> Asymptotes:
        return find_asymptotes(self.job, self.mesh)

    @property
    def escape_energy(self) -> float:
        far = self.asymptotes.threshold(0.0)
        return far if math.isfinite(far) else float(self.potential[0][-1] + 1 / self.mesh.radius)

    @cached_property
    def operators(self) -> SphereOperators:
        return SphereOperators(self.ion, self.angles, self.absorber)

    def check(self) -> None:
        _ = self.potential

    def moments(self, density: RealArray) -> Moments:
        electrons, along_field = density * self.mesh.weights
        return Moments(*map(float, (electrons.sum() / 2, -along_field @ self.mesh.r, along_field @ self._forces)))

    @cached_property
    def _forces(self) -> RealArray:
        """The potential's slope, and the pressure |u′|²/2 of a wall that no absorber shields."""
        forces, mesh = self.potential[1].copy(), self.mesh
        if not self.absorber.any():
            # Near the wall a density is |u′|² times the distance squared, so that ratio is extrapolated to it.
            gaps = mesh.radius - mesh.r[-min(ORDER, mesh.size) :]
            at_wall = np.linalg.inv(np.vander(gaps / gaps[0]))[-1]
            forces[-len(gaps) :] += at_wall / (2 * gaps**2 * mesh.weights[-len(gaps) :])
        return forces

    def profile(self, density: RealArray) -> RealArray:
        return density[0]

    def evenly(self, profiles: RealArray) -> tuple[RealArray, RealArray]:
        r, to_even = self._even_points
        return r, (to_even @ np.sqrt(abs(profiles)).T).T ** 2  # by their roots, so that none turns negative

    @cached_property
    def _even_points(self) -> tuple[RealArray, Any]:
        mesh = self.mesh
        spacing = max(min(mesh.spacing, mesh.first_element / 2), mesh.radius / _MOST_EVEN_POINTS) / _EVEN_POINTS
        r = np.linspace(0, mesh.radius, math.ceil(mesh.radius / spacing) + 1)[1:-1]
        return r, mesh.interpolation(r)

    def ion_energy(self) -> float:
        return self.ion.ground_energy

    def estimate_energies(self, sign: int, level: int) -> tuple[float, float]:
        return estimate_level(self.ion, sign, level).energy, self.ion.ground_energy

    def volkov_waves(self, absorbing: slice, momenta: RealArray, highest_push: float) -> VolkovWaves:
        potential, rates = self.outgoing_potential(True), self.absorber[absorbing]
        return CoulombVolkov(self.mesh, potential, self.waves, rates, momenta, highest_push)

    def volkov_wave_count(self, highest_push: float) -> int:
        return volkov_waves(self.waves, highest_push * self.mesh.radius)

    def ionised_ion(self, step: float, impulses: RealArray) -> RealArray:
        return ionised_ion(self.ion, FreePart(self, screened=False).reach, self.asymptotes.potential, step, impulses)

    def position_bins(self, count: int) -> Bins:
        mesh = self.mesh
        edges = np.linspace(0, mesh.radius, 1 + max(2, min(count, math.floor(mesh.radius / mesh.spacing + 1e-9))))

        def weights() -> RealArray:
            # A node stands for a cell as wide as its weight. The wall's own node, where all is zero, has the rest.
            starts = np.cumsum(mesh.weights) - mesh.weights + mesh.edges[1] / (ORDER * (ORDER + 1))
            return np.diff(np.clip((edges[:, None] - starts) / mesh.weights, 0, 1), axis=0) / edges[1]

        return Bins(Axis("r", "bohr", (edges[1:] + edges[:-1]) / 2), "1/bohr^2", weights)
