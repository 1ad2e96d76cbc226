"""Small atoms in three dimensions, and plain dense algebra to check the package against."""

import numpy as np
from scipy.special import eval_legendre, sph_harm_y

from hpcrnot.job.reading import job_from_tables
from hpcrnot.parallel.world import World
from hpcrnot.system import build_system

SMALL = {
    "atom": {"dimensions": 3},
    "grid": {"radius": 12.0, "spacing": 0.5, "max_l": 2},
    "absorber": {"width": 0.0},
    "method": {"name": "tdrnot", "orbitals": 5},
    "time": {"end": 2.0},
}
PULSE = ("pulse.omega=1.5", "pulse.intensity=3e15", "pulse.cycles=1")
EXACT = "method.name=tdse"
TINY = "grid.radius=7", "grid.first_element=3.5"  # 13 nodes
HOOKE = "atom.potential=r**2 / 8", "grid.radius=10"
ABSORBER = ("absorber.width=4", "absorber.strength=3", "absorber.power=2")
OUTPUT = "output.ionisation_radius=5", "output.entropy=true", "output.snapshots=[0,4]", "output.snapshot_bins=16"


def dense(band):
    """The symmetric matrix of a lower band."""
    size = band.shape[1]
    lower = sum(np.diag(values[: size - below], -below) for below, values in enumerate(band[:size]))
    return lower + np.tril(lower, -1).T


def job(*settings):
    return job_from_tables(SMALL, settings)


def pulsed(*settings):
    return job(*PULSE, *ABSORBER, *OUTPUT, "time.end=6", *settings)


def solver(*settings, world=None):
    return build_system(job(*settings)).make_solver(world or World())


def ground_energy(*settings):
    return solver(*settings).find_levels(1)[0]


def moments(solver):
    """The norm, the dipole and the force at every sample, shape (3, samples)."""
    found = [solver.space.moments(solver.density())]
    for index in range(solver.model.schedule.samples - 1):
        solver.advance(index)
        found.append(solver.space.moments(solver.density()))
    return np.transpose(found)


def directions(count):
    """Unit vectors and weights that integrate polynomials below the degree 2·count over the sphere."""
    cosines, weights = np.polynomial.legendre.leggauss(count)
    theta, phi = (one.ravel() for one in np.meshgrid(np.arccos(cosines), np.pi * np.arange(2 * count) / count))
    vectors = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=1)
    return theta, phi, vectors, np.tile(weights, 2 * count) * np.pi / count


class Dense:
    """Ψ and HΨ as matrices over one electron's (l, m, node), with both signs of m and SciPy's spherical harmonics."""

    def __init__(self, space):
        self.space, mesh, max_l = space, space.mesh, space.angles.max_l
        self.waves = [(wave, m) for wave in range(max_l + 1) for m in range(-wave, wave + 1)]
        theta, phi, vectors, weights = directions(2 * max_l + 2)
        self.to_points = np.sqrt(weights)[:, None] * np.transpose([sph_harm_y(*one, theta, phi) for one in self.waves])
        self.cosine = self.to_points.conj().T @ (vectors[:, 2:] * self.to_points)
        scale, self.repulsion = 1 / (mesh.r * np.sqrt(mesh.weights)), 0.0
        for order in range(space.angles.multipoles):
            radial = (2 * order + 1) * np.outer(scale, scale) * np.linalg.inv(dense(mesh.laplacian(order)))
            radial += np.outer(mesh.r, mesh.r) ** order / mesh.radius ** (2 * order + 1)
            self.repulsion += np.kron(eval_legendre(order, vectors @ vectors.T), radial)

    def orbitals(self, rows, sectors):
        """For each row, its orbitals with +m and with −m. The second is the first's mirror image in y."""
        rows = rows.reshape(len(rows), -1, self.space.size)
        both = np.zeros((2, len(rows), len(self.waves), self.space.size), complex)
        for place, (wave, m) in enumerate(self.waves):
            own = sectors.labels == abs(m)
            for side in [side for side, sign in enumerate((1, -1)) if sign * m >= 0]:
                both[side, own, place] = rows[own, wave] * ((-1) ** m if side else 1)
        return both.reshape(2, len(rows), -1)

    def pair(self, first, coefficients, second, sectors):
        """Σ S_jk first_j(r₁) second_k(r₂) c_m cos m(φ₁ − φ₂) / 2π."""
        (plus, minus), (other_plus, other_minus) = (self.orbitals(rows, sectors) for rows in (first, second))
        halves = coefficients * np.where(sectors.labels, 0.5**0.5, 0.5)
        return plus.T @ halves @ other_minus + minus.T @ halves @ other_plus

    def action(self, psi, field):
        mesh, nodes = self.space.mesh, np.eye(self.space.size)
        h = np.kron(self.cosine, np.diag(field * mesh.r))
        for place, (wave, _) in enumerate(self.waves):
            own = slice(place * mesh.size, (place + 1) * mesh.size)
            h[own, own] += dense(mesh.laplacian(wave)) / 2 + np.diag(
                self.space.ion.potential - 1j * self.space.absorber
            )
        spread = np.kron(self.to_points, nodes)
        return h @ psi + psi @ h.T + spread.conj().T @ (self.repulsion * (spread @ psi @ spread.T)) @ spread.conj()

    def from_channels(self, channels, squares, sign):
        """The exact solver's kept channels, each over the nodes, as such a matrix."""
        size, places = self.space.size, {wave: place for place, wave in enumerate(self.waves)}
        psi = np.zeros((len(self.waves), size, len(self.waves), size), complex)
        for (m, first, second), square in zip(channels.kept(), squares, strict=True):
            share = (-1) ** m * (0.5**0.5 if m else 1) * (0.5**0.5 if first < second else 0.5)
            for signed in {m, -m}:
                psi[places[first, signed], :, places[second, -signed]] = share * square[:size, :size]
        psi = psi.reshape(len(self.waves) * size, -1)
        return psi + sign * psi.T

    def density_at(self, psi, x, z):
        """The electrons per volume at that point of the plane y = 0, for x > 0."""
        mesh, r = self.space.mesh, np.hypot(x, z)
        radial = mesh.interpolation(np.array([r])).toarray()[0] / np.sqrt(mesh.weights) / r
        angular = [sph_harm_y(*wave, np.arccos(z / r), 0.0) for wave in self.waves]
        return 2 * np.sum(abs(np.kron(angular, radial) @ psi) ** 2)
