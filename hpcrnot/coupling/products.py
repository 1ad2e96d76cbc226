"""Ψ = Σ_a (X_a φ_a + s φ_a X_a) − Σ_ab C_ab φ_a φ_b as a sum of products. It is light to import.

The orbitals of each |m| are its φ, and then its X. They need not be independent.
"""

import numpy as np

from hpcrnot.arrays import ComplexArray, IndexArray
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.space.inner import InnerBasis


def product_sectors(basis: InnerBasis) -> Sectors:
    return Sectors(tuple(2 * size for size in basis.sectors.sizes))


def by_sectors(basis: InnerBasis) -> IndexArray:
    """The order that takes a list of all φ and then all X to that of the orbitals."""
    return np.argsort(np.tile(basis.sectors.labels, 2), kind="stable")


def product_orbitals(basis: InnerBasis, whole: ComplexArray) -> ComplexArray:
    """From X. Both have the shape (functions or orbitals, waves, points)."""
    return np.concatenate([basis.in_waves(whole.shape[1]), whole], dtype=complex)[by_sectors(basis)]


def product_coefficients(basis: InnerBasis, inner: ComplexArray, sign: int) -> ComplexArray:
    """From C."""
    count, order = basis.count, by_sectors(basis)
    matrix = sign * np.eye(2 * count, k=count, dtype=complex) + np.eye(2 * count, k=-count)
    matrix[:count, :count] = -(inner + sign * inner.T) / 2
    return matrix[order[:, None], order]


def brackets(bras: InnerBasis, whole: np.ndarray, kets: InnerBasis) -> np.ndarray:
    """⟨φ_a|X_b⟩ for the functions of one basis and the X of another."""
    same_m = bras.sectors.labels[:, None] == kets.sectors.labels
    return same_m * np.einsum("ax,bax->ab", bras.functions, whole[:, bras.waves])


def norm(whole: np.ndarray, basis: InnerBasis) -> float:
    return float(2 * np.sum(abs(whole) ** 2) - np.sum(abs(brackets(basis, whole, basis)) ** 2))


def rebased(whole: np.ndarray, old: InnerBasis, new: InnerBasis, sign: int) -> np.ndarray:
    """The X of Ψ in another basis, which holds only a part of Ψ."""
    functions = old.in_waves(whole.shape[1])
    overlaps = brackets(new, functions, old)
    of_functions = sign * brackets(new, whole, old) - overlaps @ brackets(old, whole, old).T
    return np.tensordot(overlaps, whole, 1) + np.tensordot(of_functions, functions, 1)
