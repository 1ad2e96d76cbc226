"""The energy of a real state of N orbitals, in coordinates in which all orbitals, however weak, are equally stiff."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.numerics.lobpcg import wall_damping
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.solving.natural import orthonormalised
from hpcrnot.space.operators import Operators

SHIFT = 0.5  # hartree, added to the estimated stiffness of every direction
ROUND_OFF = 1e-6  # below this size of the gradient, differences of energies drown in round-off


class Trial(NamedTuple):
    orbitals: RealArray
    coefficients: RealArray
    sectors: Sectors

    def with_term(self, sector: int, orbitals: RealArray, coefficients: RealArray) -> "Trial":
        """The trial with these further orbitals at the end of that sector, and their own block of S."""
        place, count, sizes = self.sectors.spans[sector].stop, len(orbitals), list(self.sectors.sizes)
        sizes[sector] += count
        places = count * [place]
        larger = np.insert(np.insert(self.coefficients, places, 0, axis=0), places, 0, axis=1)
        larger[place : place + count, place : place + count] = coefficients
        return Trial(np.insert(self.orbitals, places, orbitals, axis=0), larger, Sectors(tuple(sizes)))


class Problem(NamedTuple):
    operators: Operators
    sign: int
    interactions: Callable[[Trial], RealArray]  # Y


class Chart:
    """Coordinates around one state, scaled so that the energy's Hessian is close to the identity."""

    def __init__(self, problem: Problem, trial: Trial) -> None:
        self.problem, self._sectors, operators = problem, trial.sectors, problem.operators
        self._weight, sectors = operators.weight, trial.sectors
        orbitals, coefficients = orthonormalised(trial.orbitals, trial.coefficients, self._weight, sectors)
        rotation = sectors.blockwise(lambda span: np.linalg.svd(coefficients[span, span])[0])
        orbitals, coefficients = rotation.T @ orbitals, self._symmetric(rotation.T @ coefficients @ rotation)
        self.trial = Trial(orbitals, coefficients, sectors)

        levels = self._weight * np.sum(orbitals * operators.field_free(orbitals, sectors), axis=1)
        self.lowest, excitations = levels.min(), levels - levels.min()
        self._damping = wall_damping(operators.potential, levels.max())
        self._smoother = operators.smoother(excitations + SHIFT, sectors)
        self._reach = (4 * self._weight) ** -0.5 / np.maximum(np.linalg.norm(coefficients, axis=1), 1e-8)[:, None]
        self._scales = (2 * (excitations[:, None] + excitations + SHIFT)) ** -0.5
        self.energy, self.gradient = self._energy(np.zeros(orbitals.size + coefficients.size))
        self.steepness = float(np.linalg.norm(self.gradient))

    def state(self, point: RealArray) -> Trial:
        orbitals, coefficients, sectors = self.trial
        moves, changes = np.split(point, [orbitals.size])
        moves = self._outside(self._damping * self._smoother.forward(moves.reshape(orbitals.shape)))
        changes = self._symmetric(self._scales * changes.reshape(coefficients.shape))
        return Trial(orbitals + self._reach * moves, coefficients + changes, sectors)

    def objective(self, point: RealArray) -> tuple[float, RealArray]:
        """The energy and its gradient, in units in which a step of length 1 is about right."""
        energy, gradient = self._energy(point * self.steepness) if point.any() else (self.energy, self.gradient)
        if self.steepness < ROUND_OFF:  # the trapezoidal rule on the gradient keeps its digits
            return float((self.gradient + gradient) @ point) / (2 * self.steepness), gradient / self.steepness
        return (energy - self.energy) / self.steepness**2, gradient / self.steepness

    def _energy(self, point: RealArray) -> tuple[float, RealArray]:
        orbitals, coefficients, sectors = trial = self.state(point)
        images, weight = self.problem.operators.field_free(orbitals, sectors), self._weight
        overlap, levels = self._inner(orbitals, orbitals), self._inner(orbitals, images)
        # ⟨u_k|Ψ⟩ over the second electron, and the same of H₀Ψ.
        plain = overlap @ coefficients.T @ orbitals
        acted = overlap @ coefficients.T @ images + levels @ coefficients.T @ orbitals
        acted += self.problem.interactions(trial)
        partners = coefficients.T @ orbitals
        norm = weight * np.vdot(partners, plain)
        energy = weight * np.vdot(partners, acted) / norm
        residuals = (acted - energy * plain) * (2 * weight / norm)
        moves = self._smoother.transposed(self._damping * self._outside(2 * self._reach * (coefficients @ residuals)))
        changes = self._scales * self._symmetric(orbitals @ residuals.T)
        return float(energy), np.concatenate([moves.ravel(), changes.ravel()])

    def _inner(self, left: RealArray, right: RealArray) -> RealArray:
        return self._weight * (left @ right.T) * self._sectors.mask

    def _outside(self, rows: RealArray) -> RealArray:
        """The part of each row that is orthogonal to the orbitals of its sector."""
        return rows - self._inner(rows, self.trial.orbitals) @ self.trial.orbitals

    def _symmetric(self, matrix: RealArray) -> RealArray:
        return (matrix + self.problem.sign * matrix.T) * self._sectors.mask / 2
