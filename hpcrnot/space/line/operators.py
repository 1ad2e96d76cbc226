"""The line's `Operators`, which describes the members."""

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.parallel.exchange import Exchange
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.space.line.grid import filtered
from hpcrnot.space.line.one_electron import OrbitalEnergies, OrbitalSplitStep
from hpcrnot.space.line.pairs import PairConvolutions
from hpcrnot.space.line.potentials import Potentials


class LineOperators:
    def __init__(self, potentials: Potentials, absorber: RealArray) -> None:
        self._potentials, grid = potentials, potentials.grid
        self.size, self.weight = grid.points, grid.spacing
        self.potential, self.absorber, self.position = potentials.potential, absorber, grid.x
        self.kinetic_energies = grid.kinetic_energies

    def filtered(self, rows: RealArray, factor: RealArray) -> RealArray:
        return filtered(rows, factor)

    def potentials_of(self, charges: RealArray) -> RealArray:
        return self._potentials.of_charges(charges)

    def in_momenta(self, rows: ComplexArray) -> ComplexArray:
        return np.fft.fft(rows, norm="ortho")

    def rough_orbitals(self, count: int) -> RealArray:
        """Chebyshev polynomials of a squeezed coordinate, under a bell."""
        x, order = self.position, np.arange(count)[:, None]
        return np.cos(order * np.arccos(np.tanh(x / 3))) / np.cosh(np.clip(x, -300, 300))

    def pair_potentials(self, exchange: Exchange, count: int, planner: str) -> PairConvolutions:
        return PairConvolutions(self._potentials, exchange, count, planner)

    def one_electron_step(self, count: int, planner: str, stopwatch: Stopwatch) -> OrbitalSplitStep:
        return OrbitalSplitStep(self._potentials, self.absorber, count, planner, stopwatch)

    def energies(self, orbitals: ComplexArray, planner: str, stopwatch: Stopwatch) -> OrbitalEnergies:
        return OrbitalEnergies(self._potentials, orbitals, planner, stopwatch)
