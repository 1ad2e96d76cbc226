"""The overlaps of a state of close coupling with its own stationary states."""

from contextlib import closing

import numpy as np

from hpcrnot.arrays import ComplexArray
from hpcrnot.coupling.levels import lowest_levels
from hpcrnot.coupling.motion import Motion
from hpcrnot.coupling.products import brackets, rebased
from hpcrnot.coupling.solver import CouplingSolver
from hpcrnot.errors import require
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.solving.solver import Solver
from hpcrnot.space.inner import InnerBasis
from hpcrnot.space.space import Space


class OwnLevels:
    """All is collective."""

    def __init__(self, space: Space, basis: InnerBasis, sign: int, world: World, count: int) -> None:
        self._basis, self._sign = basis, sign
        with closing(Motion(space, basis, sign, world, Stopwatch())) as motion:
            self.energies, self._states = lowest_levels(motion, count)
            self._layout = motion.layout
        self._bras: np.ndarray | None = None

    def overlaps(self, solver: Solver, index: int) -> ComplexArray:
        motion = require(solver, CouplingSolver).motion
        if self._bras is None:
            self._bras = np.array([self._bra(state, motion) for state in self._states])
        parts = self._bras @ motion.values.real.ravel() + 1j * (self._bras @ motion.values.imag.ravel())
        return motion.world.sum(parts) * np.exp(-1j * require(solver, CouplingSolver).phase)

    def _bra(self, state: np.ndarray, motion: Motion) -> np.ndarray:
        """The own rows of 2X − Σ φ C in the motion's basis, which a resumed run may have from another machine."""
        basis, whole = motion.basis, self._layout.joined(state, motion.world)
        whole = rebased(whole, self._basis, basis, self._sign)
        whole = 2 * whole - np.tensordot(brackets(basis, whole, basis).T, basis.in_waves(whole.shape[1]), 1)
        return whole[motion.rows % basis.count, motion.rows // basis.count].ravel()
