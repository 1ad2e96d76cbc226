"""The state of lowest energy among those of rank N. It is real.

The rank is raised step by step, each time by the orbital that the interaction drives hardest, and the energy is
minimised by L-BFGS in coordinates in which all orbitals, however weakly occupied, are equally stiff. Rank 0 leads;
the other ranks do their share of the pair potentials.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from hpcrnot.arrays import RealArray
from hpcrnot.errors import RunError
from hpcrnot.model.ion import filtered, ion_levels, kinetic_energies, wall_damping
from hpcrnot.model.model import Model
from hpcrnot.parallel.exchange import Exchange
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.tdrnot.natural import orthonormalised
from hpcrnot.tdrnot.pairs import PairPotentials, interaction_spectrum, padded_length

Fields = Callable[[RealArray, RealArray], RealArray]  # (u, S) → Z

_SHIFT = 0.5  # hartree, added to the estimated stiffness of every direction
_STEPS_IN_A_CHART, _MOST_CHARTS = 30, 200
# Sizes of the gradient, whose square is about the error of the energy.
_ROUGH, _ROUND_OFF, _ENOUGH, _GOAL = 1e-6, 1e-6, 3e-6, 1e-10


def ground_state(model: Model, world: World, count: int) -> tuple[RealArray, RealArray]:
    """Orthonormal orbitals, shape (count, points), and S."""
    points = model.grid.points
    pairs: PairPotentials | None = None
    exchange = Exchange(world, Stopwatch())

    def fields(orbitals: RealArray, coefficients: RealArray) -> RealArray:
        nonlocal pairs
        if pairs is None or len(pairs.orbitals) != len(orbitals):
            exchange.close()
            pairs = PairPotentials(model, exchange, len(orbitals), "estimate")
        pairs.orbitals[:, :points] = orbitals
        pairs.contract(np.ascontiguousarray(coefficients, complex))
        return pairs.fields[:, :points].real

    start = world.on_root(lambda: ion_levels(model, 1 if model.sign > 0 else 2)[1])
    found: tuple = ()
    if world.is_root:
        found = _grow(model, lambda *state: fields(*world.broadcast(state)), start, count)
        world.broadcast(None)
    else:
        while state := world.broadcast(()):
            fields(*state)
    exchange.close()
    orbitals, coefficients, gradient = world.broadcast(found)
    if not gradient < _ENOUGH:
        raise RunError(
            f"the ground state with method.orbitals = {count} did not converge (gradient {gradient:.1e}): "
            "the atom may not bind two electrons at this rank"
        )
    return orbitals, coefficients


def _grow(model: Model, fields: Fields, orbitals: RealArray, count: int) -> tuple[RealArray, RealArray, float]:
    coefficients = np.eye(1) if model.sign > 0 else np.array([[0.0, 1.0], [-1.0, 0.0]])
    while True:
        chart = _minimum(_Chart(model, fields, orbitals, coefficients), _ROUGH if len(orbitals) < count else _GOAL)
        if len(orbitals) == count:
            return chart.orbitals, chart.coefficients, chart.steepness
        orbitals, coefficients = _enlarged(chart)


def _minimum(chart: "_Chart", goal: float) -> "_Chart":
    for _ in range(_MOST_CHARTS):
        if chart.steepness < goal:
            break
        options = {"maxiter": _STEPS_IN_A_CHART, "maxcor": 15, "ftol": 0, "gtol": goal / chart.steepness / 30}
        point = minimize(chart.objective, np.zeros(len(chart.gradient)), jac=True, method="L-BFGS-B", options=options).x
        moved = _Chart(chart.model, chart.fields, *chart.state(point * chart.steepness))
        if chart.steepness < _ROUND_OFF and not moved.steepness < 0.9 * chart.steepness:
            break
        chart = moved
    return chart


class _Chart:
    """Coordinates around one state, scaled so that the energy's Hessian is close to the identity."""

    def __init__(self, model: Model, fields: Fields, orbitals: RealArray, coefficients: RealArray) -> None:
        self.model, self.fields = model, fields
        self._spacing, self._kinetic = model.grid.spacing, kinetic_energies(model)
        orbitals, coefficients = orthonormalised(orbitals, coefficients, self._spacing)
        rotation, amplitudes, _ = np.linalg.svd(coefficients)
        self.orbitals, self.coefficients = rotation.T @ orbitals, self._symmetric(rotation.T @ coefficients @ rotation)

        levels = self._spacing * np.sum(self.orbitals * self.one_electron(self.orbitals), axis=1)
        self.lowest, excitations = levels.min(), levels - levels.min()
        self._damping = wall_damping(model.potential, levels.max())
        self._smoothing = (4 * self._spacing * (self._kinetic + excitations[:, None] + _SHIFT)) ** -0.5
        self._reach = 1 / np.maximum(amplitudes, 1e-8)[:, None]
        self._scales = (2 * (excitations[:, None] + excitations + _SHIFT)) ** -0.5
        self.energy, self.gradient = self._energy(np.zeros(orbitals.size + coefficients.size))
        self.steepness = float(np.linalg.norm(self.gradient))

    def one_electron(self, rows: RealArray) -> RealArray:
        return filtered(rows, self._kinetic) + self.model.potential * rows

    def outside(self, rows: RealArray) -> RealArray:
        """The part of `rows` that is orthogonal to the orbitals."""
        return rows - self._spacing * (rows @ self.orbitals.T) @ self.orbitals

    def state(self, point: RealArray) -> tuple[RealArray, RealArray]:
        moves, changes = np.split(point, [self.orbitals.size])
        moves = self.outside(self._damping * filtered(moves.reshape(self.orbitals.shape), self._smoothing))
        changes = self._symmetric(self._scales * changes.reshape(self.coefficients.shape))
        return self.orbitals + self._reach * moves, self.coefficients + changes

    def objective(self, point: RealArray) -> tuple[float, RealArray]:
        """The energy and its gradient, in units in which a step of length 1 is about right."""
        energy, gradient = self._energy(point * self.steepness) if point.any() else (self.energy, self.gradient)
        if self.steepness < _ROUND_OFF:
            # Differences of energies drown in round-off here, but the trapezoidal rule on the gradient does not.
            return float((self.gradient + gradient) @ point) / (2 * self.steepness), gradient / self.steepness
        return (energy - self.energy) / self.steepness**2, gradient / self.steepness

    def _energy(self, point: RealArray) -> tuple[float, RealArray]:
        orbitals, coefficients = self.state(point)
        images, spacing = self.one_electron(orbitals), self._spacing
        overlap, levels = spacing * orbitals @ orbitals.T, spacing * orbitals @ images.T
        # ∫u_k(y) Ψ(x,y) dy, and the same of H₀Ψ.
        plain = overlap @ coefficients.T @ orbitals
        acted = overlap @ coefficients.T @ images + levels @ coefficients.T @ orbitals
        acted += self.fields(orbitals, coefficients)
        partners = coefficients.T @ orbitals
        norm = spacing * np.vdot(partners, plain)
        energy = spacing * np.vdot(partners, acted) / norm
        residuals = (acted - energy * plain) * (2 * spacing / norm)
        moves = filtered(self._damping * self.outside(2 * self._reach * (coefficients @ residuals)), self._smoothing)
        changes = self._scales * self._symmetric(orbitals @ residuals.T)
        return float(energy), np.concatenate([moves.ravel(), changes.ravel()])

    def _symmetric(self, matrix: RealArray) -> RealArray:
        return (matrix + self.model.sign * matrix.T) / 2


def _enlarged(chart: _Chart) -> tuple[RealArray, RealArray]:
    """Add the term that lowers the energy most in second order: one orbital, or for the triplet two."""
    model, orbitals = chart.model, chart.orbitals
    (count, points), spacing = orbitals.shape, model.grid.spacing
    length = padded_length(points)
    spectrum = interaction_spectrum(model, length)[: length // 2 + 1]
    partners = chart.coefficients.T @ orbitals

    def driven(row: RealArray) -> RealArray:
        """∫ w(x − y) Ψ(x,y) row(y) dy."""
        return np.sum(partners * np.fft.irfft(np.fft.rfft(orbitals * row, length) * spectrum)[:, :points], axis=0)

    def orthonormal(rows: RealArray) -> RealArray:
        return np.linalg.qr(np.vstack([orbitals, rows]).T)[0].T[count:] / np.sqrt(spacing)

    noise = np.random.default_rng(count).standard_normal((min(6, points - count), points))
    candidates = orthonormal(filtered(noise, 1 / (kinetic_energies(model) + 1)) * np.abs(orbitals).max(axis=0))
    for _ in range(5):
        # The small term keeps the candidates as they are where nothing drives them.
        candidates = orthonormal(np.array([driven(row) for row in candidates]) + 1e-13 * candidates)
    couplings = spacing * candidates @ np.array([driven(row) for row in candidates]).T
    rotation = np.linalg.svd(couplings)[0]
    candidates, couplings = rotation.T @ candidates, rotation.T @ couplings @ rotation
    costs = spacing * np.sum(candidates * chart.one_electron(candidates), axis=1) - chart.lowest
    amplitudes = -couplings / (costs[:, None] + costs).clip(_SHIFT)
    chosen = [int(np.argmin(np.diag(amplitudes * couplings)))] if model.sign > 0 else [0, 1]
    coefficients = np.pad(chart.coefficients, (0, len(chosen)))
    coefficients[count:, count:] = amplitudes[np.ix_(chosen, chosen)]
    return np.vstack([orbitals, candidates[chosen]]), coefficients
