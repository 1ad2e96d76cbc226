"""Tables of two columns."""

from pathlib import Path

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.job.units import Dimension


def read_table(path: Path, abscissa: Dimension, ordinate: Dimension) -> RealArray:
    return np.loadtxt(path, delimiter=",", ndmin=2)
