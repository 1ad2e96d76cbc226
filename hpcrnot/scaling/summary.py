"""From a study's measurements to its table."""

from collections.abc import Mapping

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.scaling.study import Measurement

SHARES = {"fft": "FFTs", "local": "local work", "communication": "communication", "io": "I/O"}


def summarise(measurements: Mapping[int, Measurement]) -> dict[str, RealArray]:
    """Columns by name, a row for each number of ranks. Speed-up and efficiency refer to the fewest ranks."""
    rows = []
    fewest = min(measurements)
    base = measurements[fewest]
    for ranks, one in sorted(measurements.items()):
        step = np.median(one.seconds)
        speed_up = np.median(base.seconds) / step * one.work / base.work
        stepping = step / (step + one.writing)
        rows.append(
            {
                "ranks": ranks,
                "points": one.points,
                "orbitals": one.orbitals or 0,
                "step_seconds": step,
                "fastest_seconds": min(one.seconds),
                "slowest_seconds": max(one.seconds),
                "speed_up": speed_up,
                "efficiency": speed_up * fewest / ranks,
                "memory_bytes": one.memory,
                "peak_bytes": one.peak,
                "fft": one.fft * stepping,
                "local": one.local * stepping,
                "communication": one.communication * stepping,
                "io": 1 - stepping,
                "oversubscribed": one.oversubscribed,
            }
        )
    return columns_of(rows)


def columns_of(rows: list[dict]) -> dict[str, RealArray]:
    return {name: np.array([row[name] for row in rows], float) for name in rows[0]}
