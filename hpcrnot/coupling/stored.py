"""How checkpoints hold the inner basis and X. It is light to import."""

from collections.abc import Mapping

import numpy as np

from hpcrnot.arrays import ComplexArray
from hpcrnot.space.inner import InnerBasis


def arrays_of(basis: InnerBasis) -> dict[str, np.ndarray]:
    return {"inner_subshells": basis.subshells, "inner_l": basis.subshell_waves}


def basis_in(common: Mapping[str, np.ndarray]) -> InnerBasis:
    return InnerBasis(common["inner_subshells"], common["inner_l"])


def by_functions(rows: ComplexArray, basis: InnerBasis) -> ComplexArray:
    """From all rows of a checkpoint, X with the shape (functions, waves, points)."""
    return rows.reshape(-1, basis.count, basis.subshells.shape[1]).swapaxes(0, 1)
