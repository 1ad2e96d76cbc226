"""The acceleration that a stationary state shows with no field. In the continuum there is none."""

import math
from dataclasses import replace

import numpy as np

from hpcrnot.model.model import Model
from hpcrnot.result import Rest
from hpcrnot.solver import Solver

WATCHED_TIME = 20.0  # a.u.; two periods of helium's lowest line
MOST_SAMPLES = 400


def measure_rest(model: Model, solver: Solver) -> Rest:
    """Collective. Watches the solver's state for a while, and then puts it back.

    In an asymmetric potential the grid leaves a net force, which the time step shifts a little and sets ringing.
    """
    if model.is_symmetric:
        return Rest()
    state = solver.state()
    kept = replace(state, rows=state.rows.copy(), common={name: part.copy() for name, part in state.common.items()})
    count = min(max(math.ceil(WATCHED_TIME / model.schedule.sample), 8), MOST_SAMPLES)
    forces = []
    for index in range(-count - 1, -1):  # there is no field before t = 0
        solver.advance(index)
        density = solver.density()
        forces.append(2 * float(model.potential_slope @ density / density.sum()))
    solver.restore(kept)
    return Rest.of_series(np.array(forces))
