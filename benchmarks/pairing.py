"""Two things timed in turn, so that the machine's drift cancels in their ratio."""

import operator
import os
import shutil
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

Timer = Callable[[], float]  # does the work once and returns its seconds
_HOLDS = {"≤": operator.le, "≥": operator.ge}


def timer(work: Callable[[], object], calls: int = 1, units: float = 1) -> Timer:
    """Seconds for each of the `units` that one call of `work` does."""

    def seconds() -> float:
        start = time.perf_counter()
        for _ in range(calls):
            work()
        return (time.perf_counter() - start) / calls / units

    return seconds


def compare(label: str, first: Timer, second: Timer, target: str = "", pairs: int = 9, show: bool = True) -> None:
    """Print first/second as median [least, most] over the pairs, and whether a target such as "≤ 1.4" holds."""
    first(), second()
    times = [(first(), second()) for _ in range(pairs)]
    if not show:
        return
    ratios = [a / b for a, b in times]
    ratio = statistics.median(ratios)
    a, b = (statistics.median(column) for column in zip(*times, strict=True))
    spread = f"[{min(ratios):.2f}, {max(ratios):.2f}]"
    print(
        f"{label:58} {ratio:7.2f} {spread:18} {a * 1e3:9.4g} ms / {b * 1e3:9.4g} ms  {verdict(ratio, target)}",
        flush=True,
    )


def verdict(value: float, target: str) -> str:
    if not target:
        return ""
    sign, bound = target.split()
    return f"target {target}: {'holds' if _HOLDS[sign](value, float(bound)) else 'MISSED'}"


def python_on(ranks: int, python: str = sys.executable) -> list[str]:
    """The command that starts `python` on `ranks` ranks, with the launcher that belongs to it."""
    launcher = shutil.which("mpiexec", path=f"{Path(python).parent}{os.pathsep}{os.environ['PATH']}")
    return [str(launcher), "-n", str(ranks), python] if ranks > 1 else [python]
