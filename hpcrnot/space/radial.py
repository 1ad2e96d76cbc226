"""One electron's operators wave by wave, as a radial part times an angular matrix. The line is a single wave.

Functions are rows over the space's points, with the norm of plain vectors.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

from hpcrnot.arrays import ComplexArray, IndexArray, RealArray
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.space.inner import ExchangeIntegrals, InnerBasis, OwnChannels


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
