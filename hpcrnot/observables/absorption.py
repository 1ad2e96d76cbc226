"""What the observables that follow absorbed electrons have in common."""

import math

import numpy as np

from hpcrnot.observables.observer import Sample
from hpcrnot.solving.state import State
from hpcrnot.system import System


class AbsorbedNorm:
    """The norm that the absorber has taken since t = 0. The steps' drift of the norm would drown a small yield."""

    def __init__(self, name: str) -> None:
        self._start = np.zeros(2)  # the norm, and the solver's error of it
        self.state = State(common={name: self._start})

    def at(self, sample: Sample) -> float:
        if sample.number == 0:
            self._start[:] = sample.moments.norm, sample.solver.norm_error
        norm, error = self._start.tolist()
        return norm - sample.moments.norm * math.exp(error - sample.solver.norm_error)


def outflow_bytes(system: System) -> int:
    """A bound on what `Solver.outflow` needs on each rank."""
    space = system.space
    absorbing = int(np.count_nonzero(space.absorber))
    terms = system.method.terms or absorbing
    return 16 * 3 * terms * (absorbing + space.size)
