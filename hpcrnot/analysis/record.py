"""The time series from which every spectrum follows."""

import math
import numbers
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from hpcrnot.arrays import RealArray
from hpcrnot.errors import InputError

DARK = 1e-6  # of the field's peak; a pulse is over once it stays below
ROUNDING = 0.01  # of a step: how far a time that was saved as text may lie from its place


@dataclass(frozen=True)
class Record:
    """Series of your own, for `spectrum`, `fit_lines` and the other analyses. Arrays and lists will do.

    Args:
        time: Evenly spaced, in a.u.
        field: E at those times, in a.u.
        acceleration: That of the dipole, in a.u.
        pulse_end: When damping and the free ringing begin, in a.u. By default, when the field has vanished.
        kicks: The indices of the samples at which `field` holds a delta kick, as its area over the time step.
    """

    time: RealArray
    field: RealArray
    acceleration: RealArray
    pulse_end: float = math.nan  # T: damping starts here, and the atom rings freely afterwards; NaN takes it from E
    kicks: tuple[int, ...] = ()  # the samples that hold a delta kick's κ/sample

    def __post_init__(self) -> None:
        for name in ("time", "field", "acceleration"):
            object.__setattr__(self, name, real_array(name, getattr(self, name)))
        if not self.time.shape == self.field.shape == self.acceleration.shape or self.time.ndim != 1:
            raise InputError("time, field and acceleration must be flat arrays of one length")
        if len(self.time) < 2:
            raise InputError(f"a spectrum needs at least 2 samples, not {len(self.time)}")
        object.__setattr__(self, "time", _evened(self.time))
        if not (np.isfinite(self.field).all() and np.isfinite(self.acceleration).all()):
            raise InputError("field and acceleration must be finite")
        if not isinstance(self.pulse_end, numbers.Real):
            raise InputError(f"pulse_end: must be a time in atomic units, not {self.pulse_end!r}")
        if math.isnan(self.pulse_end):
            lit = np.flatnonzero(abs(self.field) > DARK * abs(self.field).max())
            object.__setattr__(self, "pulse_end", float(self.time[lit[-1] if len(lit) else 0]))

    @property
    def duration(self) -> float:
        return float(self.time[-1] - self.time[0])

    @property
    def sample(self) -> float:
        return self.duration / (len(self.time) - 1)

    def resampled(self, time: RealArray) -> "Record":
        """This record at other evenly spaced times within its span. Kicks keep their area."""
        count = len(time)
        if count <= len(self.time) and np.allclose(time, self.time[:count], rtol=1e-12, atol=0):
            kicks = tuple(index for index in self.kicks if index < count)
            return Record(time, self.field[:count], self.acceleration[:count], self.pulse_end, kicks)
        step = time[1] - time[0]
        smooth = np.delete(np.arange(len(self.time)), self.kicks)
        places = {index: round((self.time[index] - time[0]) / step) for index in self.kicks}
        places = {index: place for index, place in places.items() if 0 <= place < count}

        def moved(values: RealArray) -> RealArray:
            both = interpolate(self.time[smooth], values[smooth], np.concatenate([time, self.time[list(places)]]))
            for (index, place), below in zip(places.items(), both[count:], strict=True):
                both[place] += (values[index] - below) * self.sample / step
            return both[:count]

        field, acceleration = moved(self.field), moved(self.acceleration)
        return replace(self, time=time, field=field, acceleration=acceleration, kicks=tuple(places.values()))


def real_array(name: str, values: ArrayLike) -> RealArray:
    """From an array, a list or a table's column."""
    try:
        array = np.asarray(values)
        if array.dtype.kind != "c":
            return array.astype(float, copy=False)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name}: must hold real numbers, in rows of one length")


def _evened(time: RealArray) -> RealArray:
    """The evenly spaced times that these were before they were rounded."""
    even, step = np.linspace(time[0], time[-1], len(time), retstep=True)
    shifts = abs(time - even)
    if not (step > 0 and shifts.max() <= ROUNDING * step):
        row = int(np.argmax(shifts))
        raise InputError(f"time must rise in equal steps, but entry {row} is {time[row]:.9g} and not {even[row]:.9g}")
    return time if shifts.max() <= 1e-9 * step else even


def interpolate(known: RealArray, values: RealArray, wanted: RealArray, axis: int = 0) -> RealArray:
    """A quintic spline through `values` along `axis`, or a straight line where there are too few."""
    from scipy.interpolate import make_interp_spline

    degree = 5 if len(known) > 5 else min(1, len(known) - 1)
    return make_interp_spline(known, values, k=degree, axis=axis)(wanted)
