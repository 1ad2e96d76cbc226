"""The orbitals' matrices, and the expectation values that follow from them."""

import numpy as np

from hpcrnot.arrays import ComplexArray
from hpcrnot.numerics.jit.decorator import compiled
from hpcrnot.numerics.matrices import frobenius, product


@compiled
def expectations(
    matrices: ComplexArray, sums: ComplexArray, coefficients: ComplexArray, natural: bool, squares: ComplexArray
) -> tuple[float, float, float, float, float]:
    """Fills `matrices` from the `sums` of `columns`. Returns ⟨Ψ|Ψ⟩, ⟨H⟩, ⟨w⟩, the rate of loss, and the basis's skew.

    The skew is its departure from an orthonormal basis, or if `natural` from an orthogonal one.
    """
    count = len(coefficients)
    overlap, one_electron, projected, absorbed = matrices[0], matrices[1], matrices[2], matrices[3]
    for j in range(count):
        for k in range(count):
            local, local_adjoint = sums[1, j, k], np.conj(sums[1, k, j])
            kinetic, kinetic_adjoint = sums[2, j, k], np.conj(sums[2, k, j])
            overlap[j, k], projected[j, k] = 0.5 * (kinetic + kinetic_adjoint), sums[0, j, k]
            one_electron[j, k] = 0.5 * (local + local_adjoint) - 0.5j * (kinetic - kinetic_adjoint)
            absorbed[j, k] = 0.5j * (local - local_adjoint)
    # ⟨Ψ|f(r₁)|Ψ⟩ = tr(S† F S Oᵀ) = tr((S Oᵀ S†) F), and the bracket is Hermitian.
    right, adjoint, density = squares[0], squares[1], squares[2]
    skew = 0.0
    for j in range(count):
        for k in range(count):
            density[j, k], adjoint[j, k] = overlap[k, j], np.conj(coefficients[k, j])
            ideal = overlap[j, j].real * overlap[k, k].real if natural else 1.0
            departure = overlap[j, k] - (np.sqrt(ideal) if j == k else 0.0)
            skew = max(skew, (departure.real**2 + departure.imag**2) / ideal)
    product(right, coefficients, density)
    product(density, right, adjoint)
    norm = frobenius(density, overlap)
    repulsion = frobenius(coefficients, projected) / norm
    energy = 2 * frobenius(density, one_electron) / norm + repulsion
    return norm, energy, repulsion, 4 * frobenius(density, absorbed), np.sqrt(skew)
