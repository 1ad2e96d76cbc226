"""The potential v(x) and the interaction w(r) on the grid, each with its slope."""

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.job.settings import Job
from hpcrnot.model.grid import Grid


def _soft_coulomb(charge: float, softening: float, x: RealArray) -> tuple[RealArray, RealArray]:
    value = charge / np.sqrt(x**2 + softening)
    return value, -value * x / (x**2 + softening)


def potential(job: Job, grid: Grid) -> tuple[RealArray, RealArray]:
    return _soft_coulomb(-job.atom.nuclear_charge, job.atom.nuclear_softening, grid.x)


def interaction(job: Job, grid: Grid) -> tuple[RealArray, RealArray]:
    return _soft_coulomb(1.0, job.atom.electron_softening, np.arange(1 - grid.points, grid.points) * grid.spacing)
