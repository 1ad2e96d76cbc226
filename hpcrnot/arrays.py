"""Names for the array types in annotations, and how arrays are padded."""

import numpy as np
from numpy.typing import NDArray

RealArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
IndexArray = NDArray[np.int64]

LANES = 4  # complex numbers that compiled loops take at once; rows are padded to a multiple of it
RUN = 4 * LANES  # and those that a product with a small matrix keeps in registers
