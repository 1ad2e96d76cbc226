"""The time series from which every spectrum follows."""

from dataclasses import dataclass, replace

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.errors import InputError


@dataclass(frozen=True)
class Record:
    """The field and the dipole acceleration at evenly spaced times, in atomic units."""

    time: RealArray
    field: RealArray
    acceleration: RealArray
    pulse_end: float = 0.0  # T: damping starts here, and the atom rings freely afterwards
    kicks: tuple[int, ...] = ()  # the samples that hold a delta kick's κ/sample

    def __post_init__(self) -> None:
        if not self.time.shape == self.field.shape == self.acceleration.shape or self.time.ndim != 1:
            raise InputError("time, field and acceleration must be flat arrays of one length")
        if len(self.time) < 2:
            raise InputError(f"a spectrum needs at least 2 samples, not {len(self.time)}")
        if not (self.sample > 0 and np.allclose(np.diff(self.time), self.sample, rtol=1e-6, atol=0)):
            raise InputError("time must rise in equal steps")
        if not (np.isfinite(self.field).all() and np.isfinite(self.acceleration).all()):
            raise InputError("field and acceleration must be finite")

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


def interpolate(known: RealArray, values: RealArray, wanted: RealArray, axis: int = 0) -> RealArray:
    """A quintic spline through `values` along `axis`, or a straight line where there are too few."""
    from scipy.interpolate import make_interp_spline

    degree = 5 if len(known) > 5 else min(1, len(known) - 1)
    return make_interp_spline(known, values, k=degree, axis=axis)(wanted)
