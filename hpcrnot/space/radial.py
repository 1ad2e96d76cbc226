"""One electron's operators wave by wave, as a radial part times an angular matrix. The line is a single wave.

Functions are rows over the space's points, with the norm of plain vectors.
"""

from abc import ABC, abstractmethod
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from hpcrnot.arrays import ComplexArray, IndexArray, RealArray
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.space.inner import ExchangeIntegrals, InnerBasis, OwnChannels

_TIE = 1e-3  # of a level's excitation energy for each l; it puts 2s before 2p, and 3s before 3d
_PORTION_ENTRIES = 2**20


def hydrogen_waves(levels: int, waves: int) -> IndexArray:
    """The l of hydrogen's lowest levels, in a space with so many waves."""
    return np.fromiter(islice((wave for n in count(1) for wave in range(min(n, waves))), levels), int)


def lowest_of_waves(count: int, keys: list[RealArray]) -> dict[int, int]:
    """How many of the `count` smallest keys each wave has, if it has any."""
    waves = np.repeat(np.arange(len(keys)), [len(own) for own in keys])
    taken = np.bincount(waves[np.argsort(np.concatenate(keys), kind="stable")[:count]])
    return {wave: number for wave, number in enumerate(taken.tolist()) if number}


class Coupling(NamedTuple):
    """A term of the repulsion between two |m|: the multipole of this order, times `matrix` for each electron."""

    order: int
    matrix: RealArray  # from the waves of the second |m| to those of the first


class Radial(ABC):
    waves: int
    multipoles: int  # the number of the repulsion's orders
    places: RealArray  # z is this times `cosine`
    absorber: RealArray  # Γ
    width: int  # of a table of channels, with its padding
    residual_floor: float  # the smallest residual to ask of an eigenvector

    @abstractmethod
    def field_free(self, rows: RealArray, wave: int) -> RealArray:
        """The ion's Hamiltonian times each row."""

    @abstractmethod
    def levels(self, wave: int, count: int) -> tuple[RealArray, RealArray]:
        """The ion's lowest energies in that wave, and their states."""

    def lowest_levels(self, count: int) -> dict[int, tuple[RealArray, RealArray]]:
        """The same for the lowest of all waves, by wave. Each wave begins above the one before."""
        found = [self.levels(wave, min(count - wave, len(self.places))) for wave in range(min(count, self.waves))]
        excitations = [(energies - found[0][0][0]) * (1 + _TIE * wave) for wave, (energies, _) in enumerate(found)]
        taken = lowest_of_waves(count, excitations)
        return {wave: (found[wave][0][:number], found[wave][1][:number]) for wave, number in taken.items()}

    def ordered_levels(self, count: int) -> tuple[RealArray, InnerBasis]:
        """The same levels in rising order, with a subshell for each."""
        found = self.lowest_levels(count)
        energies, states = (np.concatenate(parts) for parts in zip(*found.values(), strict=True))
        waves = np.repeat(list(found), [len(own) for own, _ in found.values()])
        order = np.argsort((energies - energies[0]) * (1 + _TIE * waves), kind="stable")
        states *= np.where(states @ np.linspace(1, 2, len(self.places)) ** 4 < 0, -1, 1)[:, None]
        return energies[order], InnerBasis(states[order], waves[order])

    def levels_within(self, window: slice, wave: int, added: RealArray | None = None) -> tuple[RealArray, RealArray]:
        """All energies and states on these points alone, of the ion's Hamiltonian with an `added` potential."""
        size, points = len(self.places), range(len(self.places))[window]
        height = max(_PORTION_ENTRIES // size, 1)
        portions = (np.eye(min(height, points.stop - first), size, first) for first in points[::height])
        matrix = np.vstack([self.field_free(rows, wave)[:, window].copy() for rows in portions])
        energies, states = np.linalg.eigh(matrix if added is None else matrix + np.diag(added[window]))
        return energies, states.T

    @abstractmethod
    def cosine(self, m: int) -> RealArray:
        """Shape (waves, waves), and zero for l < m."""

    @abstractmethod
    def couplings(self, first: int, second: int) -> list[Coupling]:
        """The repulsion between these two |m|."""

    @abstractmethod
    def multipole(self, charges: RealArray, order: int) -> RealArray:
        """The potential of the product of two functions."""

    @abstractmethod
    def density(self, squares: RealArray) -> RealArray:
        """What `Solver.density` gives, from two rows: the electrons at each point, and the same with `cosine`."""

    def around(self, points: range) -> range:
        """The points of the smallest part of the space that holds these, and that can stand alone."""
        return points

    @abstractmethod
    def own_channels(
        self,
        basis: InnerBasis,
        rows: IndexArray,
        values: ComplexArray,
        rates: ComplexArray,
        planner: str,
        watch: Stopwatch,
    ) -> OwnChannels:
        """For these `rows` of the table: some whole waves or, on the line, some functions. It may wipe both arrays."""

    @abstractmethod
    def exchange_integrals(self, basis: InnerBasis, waves: int, world: World) -> ExchangeIntegrals:
        """For the channels of so many waves."""
