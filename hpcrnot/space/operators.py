"""One electron's operators and the repulsion, for any solver and in any geometry.

An orbital is a row: its values on the line, and on the sphere those of each partial wave in turn, times the roots of
the nodes' weights. `Sectors` says which |m| each row of a stack has. Every rank works on whole rows, with NumPy.

A row has `space.waves * space.size` entries, from l = 0 on. `Sectors((3, 1))` stands for three rows with m = 0, and
then one with |m| = 1. `tests/space/test_operators.py` holds these calls to dense algebra, and TDRNOT's loops to them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hpcrnot.arrays import ComplexArray, IndexArray, RealArray
from hpcrnot.model.laser import Laser
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.space.division import Division
from hpcrnot.space.radial import Radial


class Extremes(NamedTuple):
    """The largest sizes, over the whole box, of the terms that are not in the stiff part."""

    potential: float  # its range
    absorber: float
    position: float
    momentum: float


class Smoother(NamedTuple):
    """K and Kᵀ times real rows, where K·Kᵀ = 1/(T + shift)."""

    forward: Callable[[RealArray], RealArray]
    transposed: Callable[[RealArray], RealArray]


class Operators(ABC):
    """h(t) = T + `potential` − iΓ + the laser. T is the stiff part, and has no negative eigenvalue."""

    size: int  # entries in a row
    weight: float  # ⟨a|b⟩ = weight · Σ a*·b, for rows and on the points
    potential: RealArray  # shaped like a row
    absorber: RealArray  # Γ, shaped like a row
    position: RealArray  # z, the coordinate along the field, shaped like a row of `on_points`

    def apply(self, rows: ComplexArray, sectors: Sectors, laser: Laser) -> ComplexArray:
        """h(t) times each row."""
        image = self.field_free(rows.real, sectors) + 1j * (self.field_free(rows.imag, sectors) - self.absorber * rows)
        image += laser.electric * self.from_points(self.position * self.on_points(rows, sectors), sectors)
        if laser.vector_potential:
            image += laser.vector_potential * (self.momentum(rows) + laser.vector_potential / 2 * rows)
        return image

    @abstractmethod
    def field_free(self, rows: RealArray, sectors: Sectors) -> RealArray:
        """The ion's Hamiltonian, with no laser and no absorber, times each real row."""

    @abstractmethod
    def smoother(self, shifts: RealArray, sectors: Sectors) -> Smoother:
        """For a stack with a positive shift for each row. Its results are `confined`."""

    def smoothed(self, rows: RealArray, sectors: Sectors) -> RealArray:
        """1/(T + 1) times each real row. It preconditions a search, such as that of `numerics.lobpcg`."""
        smoother = self.smoother(np.ones(len(rows)), sectors)
        return smoother.forward(smoother.transposed(rows))

    def confined(self, rows: RealArray, sectors: Sectors) -> RealArray:
        """The rows, rid of all that their sector cannot hold."""
        return rows

    def momentum(self, rows: ComplexArray) -> ComplexArray:
        """p along the field, times each row."""
        raise NotImplementedError("the velocity gauge needs the momentum, which this space does not give")

    @abstractmethod
    def on_points(self, rows: np.ndarray, sectors: Sectors) -> np.ndarray:
        """The values at places where z and the repulsion are diagonal: on the sphere, at each angle and node."""

    @abstractmethod
    def from_points(self, values: np.ndarray, sectors: Sectors) -> np.ndarray:
        """The rows that come closest to these values. It undoes `on_points`."""

    @abstractmethod
    def pair_potential(self, density: np.ndarray, first: int = 0, second: int = 0) -> np.ndarray:
        """W_jl on the points, from the pair density u_j*·u_l there. `first` and `second` are the |m| of u_j and u_l."""

    @abstractmethod
    def density(self, squares: RealArray) -> RealArray:
        """What `Solver.density` gives for the electrons Σ|u|² on the points."""

    @abstractmethod
    def kicked(self, rows: ComplexArray, strength: float, sectors: Sectors) -> ComplexArray:
        """exp(−i · strength · z) times each row."""

    @property
    @abstractmethod
    def extremes(self) -> Extremes: ...

    @abstractmethod
    def first_orbitals(self, count: int) -> RealArray:
        """One or two real rows of the first sector, not always orthonormal, from which a search can start."""

    @abstractmethod
    def rough_orbitals(self, sectors: Sectors) -> RealArray:
        """Rows that look like an atom's orbitals, and are independent within each sector."""

    @abstractmethod
    def envelope(self, orbitals: RealArray) -> RealArray:
        """A row that is large where any of these is, and favours no symmetry."""

    def core(self, sectors: Sectors, world: World) -> tuple["Operators", IndexArray]:
        """Collective. Those of a space that holds nearly all of the ground state, and its entries' places in a row."""
        return self, np.arange(self.size)

    @property
    @abstractmethod
    def radial(self) -> Radial:
        """The same operators, wave by wave."""

    @abstractmethod
    def divide(self, world: World, sectors: Sectors, planner: str, watch: Stopwatch) -> Division:
        """Collective. The fast paths for so many orbitals on these ranks."""
