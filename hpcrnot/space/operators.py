"""What TDRNOT may know about the geometry: how one-electron operators and the interaction act on orbitals.

Orbitals are rows over the space's points. A "stack" of them is padded as `numerics.stacks` says.
"""

from collections.abc import Callable, Sequence
from typing import Protocol

from hpcrnot.arrays import ComplexArray, IndexArray, RealArray
from hpcrnot.parallel.stopwatch import Stopwatch

Transform = Callable[[], None]


class PairPotentials(Protocol):
    """W_jl = ⟨u_j| w |u_l⟩, the bracket being over the second electron, for fixed batches of pairs.

    A batch has a row (j, l, row of j, row of l) for each pair. With j < l it stands for W_jl and W_lj, with j = l for
    W_jj, and with j > l for W_jj and W_ll.
    """

    def add(self, batch: int, terms: ComplexArray, orbitals: ComplexArray, partners: ComplexArray) -> None:
        """Add each W_jl · φ_l of that batch to the row of j in `terms`. All three are stacks."""


class Operators(Protocol):
    size: int
    weight: float  # ⟨a|b⟩ = weight · Σ a*·b
    potential: RealArray  # v
    absorber: RealArray  # Γ
    position: RealArray  # z, the coordinate along the field
    kinetic_energies: RealArray  # the values of T, in the order in which `filtered` takes its factors
    # The basis, of as many functions as there are points, in which T and p are diagonal.
    basis_energies: RealArray
    basis_momenta: RealArray
    basis_weight: float  # ⟨a|b⟩ = basis_weight · Σ a*·b there
    pairs_at_once: int  # in a batch that suits the cache

    def filtered(self, rows: RealArray, factor: RealArray) -> RealArray:
        """Real rows, multiplied by a function of T."""

    def potentials_of(self, charges: RealArray) -> RealArray:
        """∫ w(r − r′) charge(r′) dr′ for each real row."""

    def in_momenta(self, rows: ComplexArray) -> ComplexArray:
        """The unitary transform to the momenta of `Space.momentum_bins`."""

    def rough_orbitals(self, count: int) -> RealArray:
        """Independent rows that look like an atom's orbitals."""

    def plan_to_points(self, spectra: ComplexArray, rows: ComplexArray, planner: str, watch: Stopwatch) -> Transform:
        """A call that fills the stack `rows` from their coefficients in the basis. Planning wipes both."""

    def plan_to_basis(self, rows: ComplexArray, spectra: ComplexArray, planner: str, watch: Stopwatch) -> Transform:
        """The reverse, but for a factor weight / basis_weight that is left to the caller."""

    def pair_potentials(self, batches: Sequence[IndexArray], planner: str, watch: Stopwatch) -> PairPotentials: ...
