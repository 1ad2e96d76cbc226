"""The equations of motion in regular form, for Ψ(x,y) = Σ S_jk u_j(x) u_k(y).

Only the interaction's part is here; h − iΓ acts on the orbitals in the split step. The orbitals need not be
orthonormal: with O_jk = ⟨u_j|u_k⟩ and M_jk = ⟨u_j|Z_k⟩,

    i dS/dt = D = O⁻¹ M O⁻ᵀ        i du/dt = S⁻ᵀ (O⁻¹ Z − Dᵀ u)
"""

import numpy as np

from hpcrnot.arrays import ComplexArray
from hpcrnot.numerics.jit.decorator import compiled
from hpcrnot.numerics.matrices import frobenius, invert, product

# A singular value σ of S is inverted as σ/(σ² + ε²), with ε this share of ‖S‖: occupations near 1e-18 feel it.
SMALLEST_AMPLITUDE = 1e-9
_UNFELT = 1e-7  # where (ε/σ)² is below this, the plain inverse serves, at an eighth of the cost


def workspace(orbitals: int) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    shapes = [(3, orbitals, orbitals), (orbitals, 2 * orbitals), (2 * orbitals, 4 * orbitals)]
    first, second, third = (np.zeros(shape, complex) for shape in shapes)
    return first, second, third


@compiled
def regular_rates(
    mixing: ComplexArray,
    coefficient_rates: ComplexArray,
    coefficients: ComplexArray,
    overlap: ComplexArray,
    projected: ComplexArray,
    sign: int,
    mean_interaction: float,
    squares: ComplexArray,
    dual: ComplexArray,
    block: ComplexArray,
) -> None:
    """Fill in dS/dt, and `mixing` (N, 2N) such that du/dt = mixing @ [u; Z]. The last three are work space."""
    count = len(coefficients)
    inverse_overlap, half, drive = squares[0], squares[1], squares[2]
    _copy(dual, overlap)
    invert(dual)
    _copy(inverse_overlap, dual[:, count:])
    product(half, inverse_overlap, projected)
    product(drive, inverse_overlap, half.T)
    for j in range(count):
        for k in range(count):
            symmetric = (drive[k, j] + sign * drive[j, k]) * 0.5
            # Taking ⟨w⟩ off turns only the global phase, and spares the integrator that rotation.
            coefficient_rates[j, k] = -1j * (symmetric - mean_interaction * coefficients[j, k])
            dual[k, j] = 1j * symmetric
            dual[j, count + k] = -1j * inverse_overlap[j, k]

    _invert_transpose(half, coefficients, block)
    product(mixing, half, dual)


@compiled
def _invert_transpose(inverse: ComplexArray, coefficients: ComplexArray, block: ComplexArray) -> None:
    """The regularised S⁻ᵀ."""
    count = len(coefficients)
    floor = SMALLEST_AMPLITUDE * np.sqrt(frobenius(coefficients, coefficients))
    plain = block.reshape(-1)[: 2 * count * count].reshape(count, 2 * count)
    _copy(plain, coefficients.T)
    invert(plain)
    _copy(inverse, plain[:, count:])
    if floor**2 * frobenius(inverse, inverse) < _UNFELT:
        return
    # The inverse of [[ε, Sᵀ], [S*, −ε]] holds it, and unlike S†S that matrix does not square small numbers.
    for j in range(count):
        for k in range(count):
            block[j, count + k] = coefficients[k, j]
            block[count + j, k] = np.conj(coefficients[j, k])
            block[j, k] = floor * (j == k)
            block[count + j, count + k] = -floor * (j == k)
    invert(block)
    _copy(inverse, block[count:, 2 * count : 3 * count])


@compiled
def _copy(target: ComplexArray, square: ComplexArray) -> None:
    for j in range(len(square)):
        for k in range(len(square)):
            target[j, k] = square[j, k]
