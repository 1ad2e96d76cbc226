"""The equations of motion in regular form, for Ψ(x,y) = Σ S_jk u_j(x) u_k(y).

Only the interaction's part is here; h − iΓ acts on the orbitals in the split step. The orbitals need not be
orthonormal: with O_jk = ⟨u_j|u_k⟩ and M_jk = ⟨u_j|Z_k⟩,

    i dS/dt = D = O⁻¹ M O⁻ᵀ        i du/dt = S⁻ᵀ (O⁻¹ Z − Dᵀ u)
"""

import numpy as np

from hpcrnot.arrays import ComplexArray
from hpcrnot.compiled.jit import compiled
from hpcrnot.tdrnot.small import frobenius, invert, product

# A singular value σ of S is inverted as σ/(σ² + ε²), with ε this share of ‖S‖: occupations near 1e-18 feel it.
SMALLEST_AMPLITUDE = 1e-9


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
    for j in range(count):
        for k in range(count):
            dual[j, k] = overlap[j, k]
    invert(dual)
    for j in range(count):
        for k in range(count):
            inverse_overlap[j, k] = dual[j, count + k]
    product(half, inverse_overlap, projected)
    product(drive, inverse_overlap, half.T)
    for j in range(count):
        for k in range(count):
            symmetric = (drive[k, j] + sign * drive[j, k]) * 0.5
            # Taking ⟨w⟩ off turns only the global phase, and spares the integrator that rotation.
            coefficient_rates[j, k] = -1j * (symmetric - mean_interaction * coefficients[j, k])
            dual[k, j] = 1j * symmetric
            dual[j, count + k] = -1j * inverse_overlap[j, k]

    # The inverse of [[ε, Sᵀ], [S*, −ε]] holds the regularised S⁻ᵀ, and unlike S†S it does not square small numbers.
    floor = SMALLEST_AMPLITUDE * np.sqrt(frobenius(coefficients, coefficients))
    for j in range(count):
        for k in range(count):
            block[j, count + k] = coefficients[k, j]
            block[count + j, k] = np.conj(coefficients[j, k])
            block[j, k] = floor * (j == k)
            block[count + j, count + k] = -floor * (j == k)
    invert(block)
    product(mixing, block[count:, 2 * count : 3 * count], dual)
