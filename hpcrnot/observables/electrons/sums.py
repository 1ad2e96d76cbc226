"""Sums over time of amplitudes times the Volkov phase exp(i[k²t/2 + k·α(t) cos θ]), for many momenta at little cost.

A long pulse needs thousands of momenta, but the sum over a few samples is smooth in k. So each block of samples is
summed on a coarse grid, and then interpolated. Checkpoints hold an unfinished block, so the rule for that grid is part
of the file format.
"""

import math

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.model.model import Model
from hpcrnot.parallel.shares import Rows
from hpcrnot.parallel.world import World
from hpcrnot.solving.state import State
from hpcrnot.space.coulomb import SLOWEST

BLOCK = 32  # samples
_DEGREE, _POINTS_TO_A_WAVE = 7, 4  # of the spline; it then errs by 3e-4 for the shortest wave
_GROWTH = 1.3  # of the lowest momenta, where a Coulomb wave rises as √k
_PORTION_ENTRIES = 2**15  # of the fine grid, which stay in cache


def coarse_momenta(momenta: RealArray, radius: float, highest_push: float, sample: float) -> RealArray:
    """Enough for an electron anywhere in the box, and as far as it moves within a block."""
    distance = radius + (momenta[-1] / 2 + highest_push) * BLOCK * sample
    spacing = float(f"{min(2 * math.pi / _POINTS_TO_A_WAVE / distance, momenta[-1] / _DEGREE):.2g}")
    last_graded = spacing / (_GROWTH - 1)
    graded = max(math.ceil(math.log(last_graded / max(momenta[0], SLOWEST), _GROWTH)), 0)
    even = math.ceil((momenta[-1] - last_graded) / spacing) + _DEGREE // 2 + 1
    return np.append(last_graded * _GROWTH ** np.arange(-graded, 0), last_graded + spacing * np.arange(even + 1))


class VolkovSums:
    """Amplitudes have the shape (momenta, channels, angles), and each rank has its share of either grid."""

    def __init__(
        self, model: Model, momenta: RealArray, coarse: RealArray, cosines: RealArray, channels: int, world: World
    ) -> None:
        self._model, self._world, self._coarse, self._cosines = model, world, coarse, cosines
        fine_share, coarse_share = world.share(len(momenta)), world.share(len(coarse))
        self._own_fine, self._own_coarse = momenta[fine_share.span], coarse[coarse_share.span]
        self._sums, self._block = (
            np.zeros((share.count, channels, len(cosines)), complex) for share in (fine_share, coarse_share)
        )
        width = channels * len(cosines)
        self.state = State(
            {
                "electron_amplitudes": Rows(self._sums.reshape(-1, width), fine_share),
                "electron_block": Rows(self._block.reshape(-1, width), coarse_share),
            }
        )

    def add(self, index: int, amplitudes: ComplexArray) -> None:
        """Collective. Takes each sample in turn, on the coarse grid."""
        if index and not index % BLOCK:
            self._spread(self._block, index - 1, self._sums)
            self._block[:] = 0
        self._block += self._within_block(index) * amplitudes

    def total(self, index: int, amplitudes: ComplexArray) -> ComplexArray:
        """Collective. The sums up to the last sample on the fine grid, with one more term at that time."""
        total = self._sums.copy()
        self._spread(self._block + self._within_block(index) * amplitudes, index, total)
        return total

    def _origin(self, index: int) -> tuple[float, float]:
        """The time and the excursion from which the phases of that sample's block count."""
        first = index // BLOCK * BLOCK
        return (first + BLOCK / 2) * self._model.schedule.sample, self._model.free_motion.quiver(first).excursion

    def _within_block(self, index: int) -> ComplexArray:
        (time, excursion), model = self._origin(index), self._model
        moved = model.free_motion.quiver(index).excursion - excursion
        return self._phases(self._own_coarse, index * model.schedule.sample - time, moved)

    def _spread(self, block: ComplexArray, index: int, sums: ComplexArray) -> None:
        from scipy.interpolate import make_interp_spline

        whole = self._world.join_rows(block, len(self._coarse))
        spline = make_interp_spline(self._coarse, whole.view(float), _DEGREE, check_finite=False)
        height = max(_PORTION_ENTRIES // whole[0].size, 1)
        for start in range(0, len(sums), height):
            momenta = self._own_fine[start : start + height]
            values = spline(np.maximum(momenta, self._coarse[0])).view(complex)
            sums[start : start + height] += self._phases(momenta, *self._origin(index)) * values

    def _phases(self, momenta: RealArray, time: float, excursion: float) -> ComplexArray:
        free = np.exp(0.5j * time * momenta**2)[:, None, None]
        if not excursion:
            return free
        angles = len(self._cosines)  # they come in opposite pairs
        backward = np.exp(1j * excursion * np.outer(momenta, self._cosines[: (angles + 1) // 2]))
        return free * np.hstack([backward, backward[:, : angles // 2][:, ::-1].conj()])[:, None]
