"""The tables that `hpcrnot scaling` prints."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hpcrnot.api.scaling import SHARES, WORTHWHILE, Projection, Scaling
from hpcrnot.cli.options import print_table
from hpcrnot.messages import plain_digits, say, size_text


def print_study(found: Scaling) -> None:
    columns, grows = found.columns, found.growing_quantity
    rows = [["ranks", grows, "ms a step", "spread", "speed-up", "efficiency", "memory", *SHARES.values()]]
    for values in zip(*columns.values(), strict=True):
        row = dict(zip(columns, values, strict=True))
        rows.append(
            [
                f"{row['ranks']:.0f}{'*' if row['oversubscribed'] else ''}",
                f"{row[grows]:.0f}",
                plain_digits(1e3 * row["step_seconds"], 4),
                _percent((row["slowest_seconds"] - row["fastest_seconds"]) / row["step_seconds"]),
                f"{row['speed_up']:.2f}",
                _percent(row["efficiency"]),
                size_text(row["memory_bytes"]),
                *(_percent(row[share], 1) for share in SHARES),
            ]
        )
    print(found.title)
    print_table(rows)
    if columns["oversubscribed"].any():
        print("* oversubscribed: more ranks than cores, so the time says nothing about scaling")
    _name_files(found.files)


def print_projection(found: Projection, files: Sequence[Path]) -> None:
    rows = [["solver", "points", "ms a step", f"ranks at {_percent(WORTHWHILE)}", "ms there", "fastest on", "ms there"]]
    for solver, points, curve in found.curves:
        ranks, times = curve["ranks"], 1e3 * curve["step_seconds"]
        places = np.flatnonzero(curve["worthwhile"])[-1], times.argmin()
        cells = [text for place in places for text in (f"{ranks[place]:.0f}", plain_digits(times[place]))]
        rows.append([solver, str(points), plain_digits(times[0], 4), *cells])
    print(found.title)
    print_table(rows)
    _name_files(files)


def _name_files(files: Sequence[Path]) -> None:
    say(f"written to {' and '.join(map(str, files))}")


def _percent(share: float, decimals: int = 0) -> str:
    return f"{100 * share:.{decimals}f} %"
