"""The state of lowest energy that N orbitals can hold. It is real.

Orbitals are added one by one, each time the one that the interaction drives hardest, and the energy is
minimised by L-BFGS in coordinates in which all orbitals, however weakly occupied, are equally stiff. Rank 0 leads;
the other ranks do their share of the pair potentials.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from hpcrnot.arrays import RealArray
from hpcrnot.errors import RunError
from hpcrnot.numerics.lobpcg import wall_damping
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.space.operators import Operators
from hpcrnot.space.space import Space
from hpcrnot.tdrnot.interactions import Interactions
from hpcrnot.tdrnot.layout import Block
from hpcrnot.tdrnot.natural import orthonormalised

InteractionsOf = Callable[[RealArray, RealArray], RealArray]  # (u, S) → Z

_SHIFT = 0.5  # hartree, added to the estimated stiffness of every direction
_STEPS_IN_A_CHART, _MOST_CHARTS = 30, 200
# Sizes of the gradient, whose square is about the error of the energy.
_ROUGH, _ROUND_OFF, _ENOUGH, _GOAL = 1e-6, 1e-6, 3e-6, 1e-13


def ground_state(space: Space, sign: int, world: World, count: int) -> tuple[RealArray, RealArray]:
    """Orthonormal orbitals, shape (count, points), and S."""
    operators, shared = space.operators, _SharedInteractions(space.operators, world)
    start = world.on_root(lambda: space.ion_levels(1 if sign > 0 else 2)[1])
    found: tuple = ()
    if world.is_root:
        found = _grow(operators, sign, lambda *state: shared(*world.broadcast(state)), start, count)
        world.broadcast(None)
    else:
        while state := world.broadcast(()):
            shared(*state)
    shared.close()
    orbitals, coefficients, gradient = world.broadcast(found)
    if not gradient < _ENOUGH:
        raise RunError(
            f"the ground state with method.orbitals = {count} did not converge (gradient {gradient:.1e}): "
            "the atom may not bind two electrons with so few orbitals"
        )
    return orbitals, coefficients


class _SharedInteractions:
    """All ranks call it with the whole state, and rank 0 gets Z."""

    def __init__(self, operators: Operators, world: World) -> None:
        self._operators, self._world = operators, world
        self._current: Interactions | None = None

    def __call__(self, orbitals: RealArray, coefficients: RealArray) -> RealArray:
        count, points = orbitals.shape
        if self._current is None or self._current.layout.orbitals != count:
            self.close()
            self._current = Interactions(self._operators, self._world, count, "estimate", Stopwatch())
            self._gather = self._current.exchange.transfer(*self._current.layout.to_root(Block.INTERACTIONS))
        own = slice(*self._current.columns)
        self._current.block(Block.ORBITALS)[:, :points][:, own] = orbitals[:, own]
        self._current.compute(np.ascontiguousarray(coefficients, complex))
        self._gather()
        return self._current.block(Block.INTERACTIONS)[:, :points].real

    def close(self) -> None:
        if self._current:
            self._current.exchange.close()


def _grow(
    operators: Operators, sign: int, interactions: InteractionsOf, orbitals: RealArray, count: int
) -> tuple[RealArray, RealArray, float]:
    coefficients = np.eye(1) if sign > 0 else np.array([[0.0, 1.0], [-1.0, 0.0]])
    while True:
        chart = _minimum(
            _Chart(operators, sign, interactions, orbitals, coefficients), _ROUGH if len(orbitals) < count else _GOAL
        )
        if len(orbitals) == count:
            return chart.orbitals, chart.coefficients, chart.steepness
        orbitals, coefficients = _enlarged(chart)


def _minimum(chart: "_Chart", goal: float) -> "_Chart":
    for _ in range(_MOST_CHARTS):
        if chart.steepness < goal:
            break
        options = {"maxiter": _STEPS_IN_A_CHART, "maxcor": 15, "ftol": 0, "gtol": goal / chart.steepness / 30}
        point = minimize(chart.objective, np.zeros(len(chart.gradient)), jac=True, method="L-BFGS-B", options=options).x
        moved = _Chart(chart.operators, chart.sign, chart.interactions, *chart.state(point * chart.steepness))
        if chart.steepness < _ROUND_OFF and not moved.steepness < 0.9 * chart.steepness:
            break
        chart = moved
    return chart


class _Chart:
    """Coordinates around one state, scaled so that the energy's Hessian is close to the identity."""

    def __init__(
        self,
        operators: Operators,
        sign: int,
        interactions: InteractionsOf,
        orbitals: RealArray,
        coefficients: RealArray,
    ) -> None:
        self.operators, self.sign, self.interactions = operators, sign, interactions
        self._weight, self._kinetic = operators.weight, operators.kinetic_energies
        orbitals, coefficients = orthonormalised(orbitals, coefficients, self._weight)
        rotation, amplitudes, _ = np.linalg.svd(coefficients)
        self.orbitals, self.coefficients = rotation.T @ orbitals, self._symmetric(rotation.T @ coefficients @ rotation)

        levels = self._weight * np.sum(self.orbitals * self.one_electron(self.orbitals), axis=1)
        self.lowest, excitations = levels.min(), levels - levels.min()
        self._damping = wall_damping(operators.potential, levels.max())
        self._smoothing = (4 * self._weight * (self._kinetic + excitations[:, None] + _SHIFT)) ** -0.5
        self._reach = 1 / np.maximum(amplitudes, 1e-8)[:, None]
        self._scales = (2 * (excitations[:, None] + excitations + _SHIFT)) ** -0.5
        self.energy, self.gradient = self._energy(np.zeros(orbitals.size + coefficients.size))
        self.steepness = float(np.linalg.norm(self.gradient))

    def one_electron(self, rows: RealArray) -> RealArray:
        return self.operators.filtered(rows, self._kinetic) + self.operators.potential * rows

    def outside(self, rows: RealArray) -> RealArray:
        """The part of `rows` that is orthogonal to the orbitals."""
        return rows - self._weight * (rows @ self.orbitals.T) @ self.orbitals

    def state(self, point: RealArray) -> tuple[RealArray, RealArray]:
        moves, changes = np.split(point, [self.orbitals.size])
        moves = self.outside(
            self._damping * self.operators.filtered(moves.reshape(self.orbitals.shape), self._smoothing)
        )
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
        images, weight = self.one_electron(orbitals), self._weight
        overlap, levels = weight * orbitals @ orbitals.T, weight * orbitals @ images.T
        # ⟨u_k|Ψ⟩ over the second electron, and the same of H₀Ψ.
        plain = overlap @ coefficients.T @ orbitals
        acted = overlap @ coefficients.T @ images + levels @ coefficients.T @ orbitals
        acted += self.interactions(orbitals, coefficients)
        partners = coefficients.T @ orbitals
        norm = weight * np.vdot(partners, plain)
        energy = weight * np.vdot(partners, acted) / norm
        residuals = (acted - energy * plain) * (2 * weight / norm)
        moves = self.operators.filtered(
            self._damping * self.outside(2 * self._reach * (coefficients @ residuals)), self._smoothing
        )
        changes = self._scales * self._symmetric(orbitals @ residuals.T)
        return float(energy), np.concatenate([moves.ravel(), changes.ravel()])

    def _symmetric(self, matrix: RealArray) -> RealArray:
        return (matrix + self.sign * matrix.T) / 2


def _enlarged(chart: _Chart) -> tuple[RealArray, RealArray]:
    """Add the term that lowers the energy most in second order: one orbital, or for the triplet two."""
    operators, sign, orbitals = chart.operators, chart.sign, chart.orbitals
    (count, points), weight = orbitals.shape, operators.weight
    partners = chart.coefficients.T @ orbitals

    def driven(row: RealArray) -> RealArray:
        """⟨row| w |Ψ⟩, the bracket being over the second electron."""
        return np.sum(partners * operators.potentials_of(orbitals * row), axis=0)

    def orthonormal(rows: RealArray) -> RealArray:
        return np.linalg.qr(np.vstack([orbitals, rows]).T)[0].T[count:] / np.sqrt(weight)

    noise = np.random.default_rng(count).standard_normal((min(6, points - count), points))
    candidates = orthonormal(
        operators.filtered(noise, 1 / (operators.kinetic_energies + 1)) * np.abs(orbitals).max(axis=0)
    )
    for _ in range(5):
        # The small term keeps the candidates as they are where nothing drives them.
        candidates = orthonormal(np.array([driven(row) for row in candidates]) + 1e-13 * candidates)
    couplings = weight * candidates @ np.array([driven(row) for row in candidates]).T
    rotation = np.linalg.svd(couplings)[0]
    candidates, couplings = rotation.T @ candidates, rotation.T @ couplings @ rotation
    costs = weight * np.sum(candidates * chart.one_electron(candidates), axis=1) - chart.lowest
    amplitudes = -couplings / (costs[:, None] + costs).clip(_SHIFT)
    chosen = [int(np.argmin(np.diag(amplitudes * couplings)))] if sign > 0 else [0, 1]
    coefficients = np.pad(chart.coefficients, (0, len(chosen)))
    coefficients[count:, count:] = amplitudes[np.ix_(chosen, chosen)]
    return np.vstack([orbitals, candidates[chosen]]), coefficients
