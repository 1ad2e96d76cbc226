"""Where a spectrum on a logarithmic scale has stopped falling, so that a picture need not spend its axis there."""

import numpy as np
from matplotlib.axes import Axes

from hpcrnot.arrays import RealArray
from hpcrnot.plotting.style import GUIDE

SHOWN_FLOOR = 1.15  # times the frequency at which it begins
_ABOVE_FLOOR = 30.0  # times the peaks at the spectrum's end
_LEAST_FLOOR = 0.2  # of the range. A spectrum that is still falling spends less so close to its end.


def floor_start(omega: RealArray, values: RealArray, cutoff: float) -> float | None:
    """The frequency beyond the `cutoff` from which no peak stands much above those at the end, if there is one."""
    highest_beyond = np.maximum.accumulate(np.nan_to_num(abs(values))[::-1])[::-1]
    at_end = highest_beyond[np.searchsorted(omega, 0.93 * omega[-1])]
    start = max(float(omega[np.argmax(highest_beyond <= _ABOVE_FLOOR * at_end)]), cutoff)
    return start if start < (1 - _LEAST_FLOOR) * omega[-1] else None


def mark_floor(axes: Axes, start: float, labelled: bool = True) -> None:
    """From `start`, in the units of the horizontal axis, to its end."""
    if start < (end := axes.get_xlim()[1]):
        axes.axvspan(start, end, color="0.93", linewidth=0, zorder=0)
        text = "floor: noise, or the\nrecord's abrupt end" if labelled else ""
        axes.text(0.99, 0.5, text, transform=axes.transAxes, ha="right", va="top", fontsize="small", color=GUIDE)
