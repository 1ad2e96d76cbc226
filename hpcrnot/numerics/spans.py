"""The few combinations of many vectors that hold nearly all their weight."""

import numpy as np
from scipy.linalg.lapack import zgeqrf, zpstrf, zungqr

from hpcrnot.arrays import ComplexArray


def dominant_span(gram: ComplexArray, tolerance: float, most: int | None = None) -> ComplexArray:
    """Orthonormal columns Q, roughly by falling weight, with Q Q† G ≈ G for a Hermitian G that is not negative.

    Each diagonal entry of what is left out is below `tolerance` times G's trace, unless there would be more than `most`
    columns. Pivoted Cholesky finds them at a tenth of the cost of eigenvectors. Only the lower triangle is read.
    """
    size, trace = len(gram), gram.trace().real
    if not trace > 0:
        return np.zeros((size, 0), complex)
    factor, pivots, count, _ = zpstrf(gram / trace, tol=tolerance, lower=True)
    columns = np.empty((size, min(count, most or size)), complex, order="F")
    columns[pivots - 1] = np.tril(factor[:, : columns.shape[1]])
    if not columns.size:
        return columns
    reflectors, scales, *_ = zgeqrf(columns, overwrite_a=True)
    return zungqr(reflectors, scales, overwrite_a=True)[0]
