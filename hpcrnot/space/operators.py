"""What TDRNOT may know about the geometry: how one-electron operators act on whole orbitals, which are rows."""

from typing import TYPE_CHECKING, NamedTuple, Protocol

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.space.division import Division

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World


class Extremes(NamedTuple):
    """Over the whole box, of the terms that are not diagonal in the basis."""

    potential: float  # its range
    absorber: float
    position: float
    momentum: float


class Operators(Protocol):
    """h is the sum of `potential`, and of a part that is diagonal in a basis, where it has the `stiff_energies`."""

    size: int  # entries in an orbital
    weight: float  # ⟨a|b⟩ = weight · Σ a*·b

    @property
    def potential(self) -> RealArray: ...

    @property
    def stiff_energies(self) -> RealArray:
        """In the order in which `filtered` takes its factors. None is negative."""

    @property
    def extremes(self) -> Extremes: ...

    def filtered(self, rows: RealArray, factor: RealArray, sectors: Sectors) -> RealArray:
        """Real rows, multiplied by a function of the stiff part, and rid of all that their sector cannot hold."""

    def kicked(self, rows: ComplexArray, strength: float, sectors: Sectors) -> ComplexArray:
        """exp(−i · strength · z) times each."""

    def first_orbitals(self, count: int) -> RealArray:
        """One or two, of the first sector, from which the search for the ground state starts."""

    def envelope(self, orbitals: RealArray) -> RealArray:
        """A row that is large where any of these is, and favours no symmetry."""

    def core(self, sectors: Sectors) -> "Operators":
        """Those of a space that holds nearly all of the ground state. Its entries are the first of this one's."""

    def rough_orbitals(self, sectors: Sectors) -> RealArray:
        """Rows that look like an atom's orbitals, and are independent within each sector."""

    def divide(self, world: "World", sectors: Sectors, planner: str, watch: Stopwatch) -> Division: ...


class FlatOperators(Operators, Protocol):
    """Of a `FlatSpace`."""

    absorber: RealArray  # Γ
    position: RealArray  # the coordinate along the field

    def in_momenta(self, rows: ComplexArray) -> ComplexArray:
        """The unitary transform to the momenta of `Space.momentum_bins`."""
