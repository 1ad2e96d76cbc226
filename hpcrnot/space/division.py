"""How the orbitals are laid over the ranks, which is where the geometries differ most.

An orbital has two forms. Its spectrum holds its coefficients in a basis in which the stiff part of h is diagonal. On
the points, the field, the absorber and the repulsion are diagonal. Arrays of both are stacks, padded as
`numerics.stacks` says. For products with N × N matrices, a rank takes some columns of all orbitals.
"""

from enum import IntEnum
from typing import NamedTuple, Protocol

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.state import Rows


class Block(IntEnum):
    """The table of values on the points begins with a row of each of these for each orbital."""

    ORBITALS = 0  # u. The next block follows it, so that one product takes in both.
    INTERACTIONS = 1  # Z_j = ⟨u_j| w |Ψ⟩, the bracket being over the second electron
    RATES = 2  # the part of du/dt that is not diagonal in the basis


class OnPoints(NamedTuple):
    """This rank's columns, from `start` to `stop`, of all orbitals."""

    table: ComplexArray
    potential: ComplexArray  # what is left of v beside the basis's energies, and −iΓ
    position: RealArray  # z, the coordinate along the field
    weight: float  # ⟨a|b⟩ = weight · Σ a*·b
    start: int
    stop: int


class InBasis(NamedTuple):
    """The same of their spectra."""

    spectra: ComplexArray
    changes: ComplexArray  # of the spectra, whose size in Ψ is wanted
    energies: RealArray  # none is negative
    momenta: RealArray  # zeros if p is not diagonal, which rules out the velocity gauge
    weight: float
    start: int
    stop: int


class Division(Protocol):
    """Making and closing it are collective. A rank's "own part" is what it steps and stores."""

    points: OnPoints
    basis: InBasis
    # The own part: of the spectra, of their changes, and of the spectra of the rates.
    spectra: ComplexArray
    changes: ComplexArray
    transformed: ComplexArray
    rate_scale: float  # which `transformed` has yet to be multiplied by

    def spectra_to_orbitals(self) -> None:
        """Of the own part."""

    def orbitals_to_spectra(self) -> None: ...

    def share_state(self) -> None:
        """Collective. From the own parts, fill this rank's columns of the orbitals and of their spectra."""

    def share_changes(self) -> None:
        """Collective."""

    def interact(self, coefficients: ComplexArray) -> None:
        """Collective. From the columns of u, fill those of Z."""

    def rates_to_basis(self) -> None:
        """Collective. From the columns of the rates, fill `transformed`."""

    def rehearse(self, coefficients: ComplexArray) -> None:
        """Have the loops compiled, with no communication."""

    def own_rows(self) -> Rows:
        """The own part of the orbitals, as checkpoints hold it."""

    def set_own_rows(self, values: ComplexArray) -> None: ...

    def whole(self) -> ComplexArray:
        """Collective. All orbitals, as `Operators` takes them."""

    def set_whole(self, orbitals: ComplexArray | RealArray) -> None:
        """Take the own part of them."""

    def whole_interactions(self, orbitals: RealArray, coefficients: ComplexArray) -> ComplexArray:
        """Collective. Z of that state, in the form of `whole`; only rank 0 can rely on it."""

    def on_columns(self, functions: RealArray) -> RealArray:
        """Rows over the space's points, as rows over this rank's columns, up to their padding."""

    def density_part(self, values: RealArray) -> RealArray:
        """What the density on those columns adds to `Solver.density`."""

    def close(self) -> None: ...
