"""Real matrices times complex ones. NumPy would first make the real one complex, and do twice the work."""

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray


def real_times(matrices: RealArray, columns: ComplexArray) -> ComplexArray:
    return (matrices @ np.ascontiguousarray(columns, complex).view(float)).view(complex)
