"""Batches of row FFTs through FFTW."""

from collections.abc import Callable

import pyfftw

from hpcrnot.arrays import ComplexArray
from hpcrnot.numerics.simd import LANES, whole_quads
from hpcrnot.parallel.stopwatch import Stopwatch


def row_stride(points: int) -> int:
    """An odd number of cache lines: rows a power of two apart would evict each other."""
    return (whole_quads(points) // LANES | 1) * LANES


def plan_rows(
    source: ComplexArray, target: ComplexArray, length: int, sign: int, planner: str, stopwatch: Stopwatch
) -> Callable[[], None]:
    """A call that transforms the first `length` entries of each row, unnormalised, with exp(sign·ikx).

    Out of place, which FFTW does faster; the source is kept. Both arrays are zero afterwards, as planning uses them.
    """
    if not len(source):
        return lambda: None
    if planner == "estimate":
        pyfftw.forget_wisdom()  # or FFTW reuses what it has measured in this process, and the last bits change
    direction = "FFTW_FORWARD" if sign < 0 else "FFTW_BACKWARD"
    plan = pyfftw.FFTW(source[:, :length], target[:, :length], direction=direction, flags=[f"FFTW_{planner.upper()}"])
    source[:] = target[:] = 0
    return stopwatch.timed("fft", plan.execute)
