"""What a file does not state about its run, as files of hpcrnot 0.1.0 do not, worked out from its job and series."""

from collections.abc import Mapping

import numpy as np

from hpcrnot.errors import InputError
from hpcrnot.job.settings import Job
from hpcrnot.model import atom
from hpcrnot.model.asymptotes import Asymptotes, find_asymptotes
from hpcrnot.model.grid import Grid
from hpcrnot.model.model import is_symmetric
from hpcrnot.result import Rest

_ROUND_OFF = 1e-9  # of the force on a stationary state in a symmetric potential


def asymptotes_of(job: Job) -> Asymptotes:
    grid = Grid(job.grid.points, job.grid.spacing)
    try:
        return find_asymptotes(job, grid.x, atom.potential(job, grid)[0], atom.interaction(job, grid)[0])
    except InputError:  # a Python function, which the run could not store
        return Asymptotes()


def rest_of(job: Job, series: Mapping[str, np.ndarray]) -> Rest:
    if not len(series["time"]):
        return Rest()
    try:
        symmetric = is_symmetric(atom.potential(job, Grid(job.grid.points, job.grid.spacing))[0])
    except InputError:  # a Python function: only the force on a stationary state can tell
        symmetric = job.initial.run is not None
    if symmetric:
        return Rest()
    forces = series["acceleration"] / series["norm"] - 2 * series["field"]
    if job.initial.run:  # bound electrons gain no speed on average
        return Rest(Rest.of_series(forces).acceleration)
    return Rest(float(forces[0])) if abs(forces[0]) > _ROUND_OFF else Rest()
