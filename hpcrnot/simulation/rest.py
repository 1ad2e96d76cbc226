"""The acceleration that a stationary state shows with no field. In the continuum there is none."""

import math

import numpy as np

from hpcrnot.result import Rest
from hpcrnot.solver import Solver
from hpcrnot.system import System

WATCHED_TIME = 20.0  # a.u.; two periods of helium's lowest line
FEWEST_SAMPLES, MOST_SAMPLES = 8, 400


def measure_rest(system: System, solver: Solver) -> Rest:
    """Collective. Watches the solver's state for a while, and then puts it back.

    In an asymmetric potential the grid leaves a net force, which the time step shifts a little and sets ringing.
    """
    if system.space.is_symmetric:
        return Rest()
    kept = solver.state().copy()
    count = min(max(math.ceil(WATCHED_TIME / system.model.schedule.sample), FEWEST_SAMPLES), MOST_SAMPLES)
    forces = []
    for index in range(-count - 1, -1):  # there is no field before t = 0
        solver.advance(index)
        moments = system.space.moments(solver.density())
        forces.append(moments.force / moments.norm)
    solver.restore(kept)
    return Rest.of_series(np.array(forces))
