"""What TDRNOT may know about the geometry: how one-electron operators and the interaction act on orbitals.

Orbitals are rows over the space's points. A "stack" of them is padded as `numerics.stacks` says.
"""

from typing import Protocol

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.parallel.exchange import Exchange
from hpcrnot.parallel.stopwatch import Stopwatch


class PairPotentials(Protocol):
    """Z_j = ⟨u_j| w |Ψ⟩, the bracket being over the second electron, for Ψ = Σ S_jk u_j u_k = Σ φ_l u_l."""

    both: ComplexArray  # a stack of u above Z, so that one product takes in both
    orbitals: ComplexArray  # u
    interactions: ComplexArray  # Z
    partners: ComplexArray  # φ

    def contract(self, coefficients: ComplexArray) -> None:
        """Collective. Fill `partners` and `interactions` from `orbitals` and S."""

    def rehearse(self, coefficients: ComplexArray) -> None:
        """Have the loops compiled, with no communication."""


class OneElectronStep(Protocol):
    rows: ComplexArray  # a stack

    def apply(self, step: float, fields: list[float], shifts: list[float]) -> None:
        """Propagate `rows` under h(t) − iΓ, given E at the step's start, middle and end, and ∫A dt over its halves."""


class OneElectronEnergies(Protocol):
    matrix: ComplexArray

    def update(self, field: float, momentum: float) -> None:
        """Set `matrix` to ⟨u_j| (p + momentum)²/2 + v + field · z |u_k⟩."""


class Operators(Protocol):
    size: int
    weight: float  # ⟨a|b⟩ = weight · Σ a*·b
    potential: RealArray  # v
    absorber: RealArray  # Γ
    position: RealArray  # z, the coordinate along the field
    kinetic_energies: RealArray  # the values of T, in the order in which `filtered` takes its factors

    def filtered(self, rows: RealArray, factor: RealArray) -> RealArray:
        """Real rows, multiplied by a function of T."""

    def potentials_of(self, charges: RealArray) -> RealArray:
        """∫ w(r − r′) charge(r′) dr′ for each real row."""

    def in_momenta(self, rows: ComplexArray) -> ComplexArray:
        """The unitary transform to the momenta of `Space.momentum_bins`."""

    def rough_orbitals(self, count: int) -> RealArray:
        """Independent rows that look like an atom's orbitals."""

    def pair_potentials(self, exchange: Exchange, count: int, planner: str) -> PairPotentials: ...

    def one_electron_step(self, count: int, planner: str, stopwatch: Stopwatch) -> OneElectronStep: ...

    def energies(self, orbitals: ComplexArray, planner: str, stopwatch: Stopwatch) -> OneElectronEnergies: ...
