"""The laser as a split step needs it: E at the kicks, and ∫A dt over the drifts. The gauge sets one of them to zero."""

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.model.model import Model

OUTER, MIDDLE = 1 / 6, 2 / 3  # the weights of a step's kicks
# Three-point Gauss-Legendre rule on [0, 1]: sixth order, so ∫A dt adds nothing to the step's error.
_NODES = 0.5 + np.sqrt(0.15) * np.array([-1.0, 0.0, 1.0])
_WEIGHTS = np.array([5, 8, 5]) / 18
_SAMPLES = 32  # looked ahead: on small grids, a call of the field for each sample would cost a tenth of the time


class Couplings:
    """Each method gives E at the times that bound `drifts` drifts (two to a step), and ∫A dt over each."""

    def __init__(self, model: Model) -> None:
        self._model, self._first = model, 0
        self._ahead: dict[int, tuple[RealArray, RealArray]] = {}

    def of_sample(self, index: int, drifts: int) -> tuple[list[float], list[float]]:
        """For equal drifts from sample `index` to the next."""
        first, sample = index - index % _SAMPLES, self._model.schedule.sample
        if first != self._first:
            self._first, self._ahead = first, {}
        if drifts not in self._ahead:
            self._ahead[drifts] = self._compute(
                sample * np.arange(first, first + _SAMPLES, dtype=float), sample / drifts, drifts
            )
        fields, shifts = self._ahead[drifts]
        return fields[index - first].tolist(), shifts[index - first].tolist()

    def starting(self, start: float, drift: float, drifts: int) -> tuple[list[float], list[float]]:
        fields, shifts = self._compute(np.array([start]), drift, drifts)
        return fields[0].tolist(), shifts[0].tolist()

    def _compute(self, starts: RealArray, drift: float, drifts: int) -> tuple[RealArray, RealArray]:
        field, times = self._model.field, starts[:, None] + drift * np.arange(drifts + 1)
        if self._model.gauge == "length":
            # The middle kick makes up the step's true impulse. Where E is smooth that changes it in fourth order only;
            # where E jumps, point values alone would leave an error of first order.
            fields, impulses = field.electric(times), -np.diff(field.vector_potential(times[:, ::2]))
            fields[:, 1::2] = (impulses / (2 * drift) - OUTER * (fields[:, :-1:2] + fields[:, 2::2])) / MIDDLE
            return fields, np.zeros((len(starts), drifts))
        potentials = field.vector_potential(times[:, :-1, None] + drift * _NODES)
        return np.zeros_like(times), drift * np.sum(potentials * _WEIGHTS, axis=-1)
