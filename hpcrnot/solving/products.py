"""The observables of Ψ = exp(−i·phase) Σ S_jk u_j(r₁) u_k(r₂), for any solver that has its state in that form."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.errors import require
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.solving.natural import natural_form
from hpcrnot.solving.solver import EVERYWHERE, FlatSolver, Outflow
from hpcrnot.space.space import DensityMatrix, FlatSpace


class ProductSolver(FlatSolver, DensityMatrix):
    """The orbitals u need not be orthonormal. They must be independent, unless `_overlap_root` is replaced.

    A subclass sets `sectors` in its `__init__`. Each rank repeats most of this work.
    """

    sectors: Sectors  # the orbitals' |m|

    @abstractmethod
    def orbitals(self) -> ComplexArray:
        """Collective. All orbitals, in the job's gauge, as the rows that `Operators` takes."""

    @property
    @abstractmethod
    def coefficients(self) -> ComplexArray:
        """S, which is symmetric for the singlet and antisymmetric for the triplet, and mixes no sectors."""

    @property
    @abstractmethod
    def phase(self) -> float:
        """What the orbitals and S leave out of the true phase of the Schrödinger equation."""

    def overlap(self) -> ComplexArray:
        """Collective. The matrix ⟨u_j|u_k⟩."""
        return self._matrices(self.orbitals(), np.ones((1, self.space.operators.size)))[0]

    def density(self) -> RealArray:
        operators = self.space.operators
        values = operators.on_points(self._density_mixing() @ self.orbitals(), self.sectors)
        return operators.density(np.sum(abs(values) ** 2, axis=0))

    def pair_sums(self, weights: RealArray) -> RealArray:
        return self._pair_sums(self._matrices(self.orbitals(), np.tile(weights, self.space.waves)))

    def occupations(self, count: int) -> RealArray:
        triangle = self._overlap_root()
        coefficients = triangle @ self.coefficients @ triangle.T  # in an orthonormal basis
        found: list[RealArray] = []
        for sector, span in enumerate(self.sectors.spans):
            both = np.linalg.svd(coefficients[span, span], compute_uv=False) ** 2
            found += [both / 2, both / 2] if sector else [both]  # the two signs of m share them
        return np.pad(np.sort(np.concatenate(found))[::-1], (0, count))[:count]

    def wave_populations(self) -> RealArray:
        own = self._own_density_rows().view(float).reshape(-1, self.space.waves, 2 * self.space.size)
        return self.world.sum(np.einsum("klr,klr->l", own, own))

    def density_rows(self) -> Iterator[tuple[int, ComplexArray]]:
        rows, labels = self._own_density_rows(), self.sectors.labels[self.world.share(self.sectors.rows).span]
        return ((m, rows[labels == m]) for m in np.unique(labels).tolist())

    def natural_orbitals(self) -> ComplexArray:
        """The natural orbitals on a `FlatSpace`, by falling occupation and in the job's gauge, one in each row."""
        weight = require(self.space, FlatSpace).operators.weight
        return natural_form(self.orbitals(), self.coefficients, weight, self.model.sign)[0]

    def momentum_sums(self, index: int, mask: RealArray, weights: RealArray) -> RealArray:
        masked = mask * self.in_length_gauge(index)
        return self._pair_sums(self._matrices(require(self.space, FlatSpace).in_momenta(masked), weights))

    def in_length_gauge(self, index: int) -> ComplexArray:
        """Collective. On a `FlatSpace`, the orbitals at that sample in the length gauge."""
        places = require(self.space, FlatSpace).axis.values
        return np.multiply(self.orbitals(), self.model.length_gauge_phase(index, places))

    def beside(self, index: int, bras: ComplexArray, sectors: Sectors, points: slice = EVERYWHERE) -> ComplexArray:
        orbitals, same_m = self.orbitals(), sectors.labels[:, None] == self.sectors.labels
        overlaps = same_m * (bras.reshape(len(bras), -1) @ orbitals[:, : bras[0].size].T)
        mixing = self.space.operators.weight * np.exp(-1j * self.phase) * overlaps @ self.coefficients.T
        return np.tensordot(mixing, orbitals.reshape(len(orbitals), self.space.waves, -1)[..., points], 1)

    def outflow(self, index: int) -> Outflow:
        operators = require(self.space, FlatSpace).operators
        orbitals, absorbing = self.orbitals(), np.flatnonzero(operators.absorber)
        taken = orbitals[:, absorbing] * np.sqrt(operators.weight * operators.absorber[absorbing])
        is_there = taken.any(axis=1) | ~taken.any()  # an orbital that ends before the absorber would add an idle term
        taken, partners = taken[is_there], self.coefficients[is_there]
        # Rank 0 decides, as unlike processors might choose other phases.
        leaving, triangle = self.world.broadcast(np.linalg.qr(taken.T) if self.world.is_root else (taken, taken))
        return Outflow(leaving.T * np.exp(-1j * self.phase), triangle @ partners @ orbitals)

    def _own_density_rows(self) -> ComplexArray:
        return self._density_mixing()[self.world.share(self.sectors.rows).span] @ self.orbitals()

    def _density_mixing(self) -> ComplexArray:
        """The matrix that takes the orbitals to rows v whose Σ |v⟩⟨v| is the electrons' density matrix."""
        return np.sqrt(2) * self._overlap_root() @ self.coefficients.T

    def _overlap_root(self) -> np.ndarray:
        """The triangle R of ⟨u|u⟩ = R†R."""
        return np.linalg.cholesky(self.overlap()).conj().T

    def _matrices(self, orbitals: ComplexArray, weights: RealArray) -> ComplexArray:
        """F_a, the orbitals' matrix of weights[a]."""
        matrices = []
        for function in weights:
            rows = orbitals[:, support := np.flatnonzero(function)]
            matrices.append(self.space.operators.weight * (rows.conj() * function[support]) @ rows.T)
        return np.array(matrices) * self.sectors.mask

    def _pair_sums(self, matrices: ComplexArray) -> RealArray:
        """tr(S† F_a S F_bᵀ)."""
        sandwiched = self.coefficients.conj().T @ matrices @ self.coefficients
        return np.einsum("ajk,bjk->ab", sandwiched, matrices).real
