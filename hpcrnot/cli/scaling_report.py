"""The tables, CSV files and pictures of `hpcrnot scaling`."""

from pathlib import Path

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.cli.analysing import print_columns, write_csv
from hpcrnot.cli.console import plain_digits
from hpcrnot.cli.options import say, warn
from hpcrnot.errors import InputError
from hpcrnot.scaling.cost import WORTHWHILE
from hpcrnot.scaling.network import Network
from hpcrnot.scaling.projection import curves
from hpcrnot.scaling.study import PICTURE, TABLE, Study
from hpcrnot.scaling.summary import SHARES, summarise
from hpcrnot.simulation.memory import size_text


def report_study(study: Study) -> None:
    from hpcrnot.plotting.scaling import draw_study
    from hpcrnot.plotting.style import save

    measurements = study.measurements()
    if not measurements:
        raise InputError(f"{study.directory}: none of the study's points has been measured yet")
    if missing := [str(ranks) for ranks in study.ranks if ranks not in measurements]:
        warn(f"there is no measurement for --ranks {','.join(missing)}")
    columns = summarise(measurements)
    grows = "orbitals" if study.job.method.orbitals else "points"
    rows = [["ranks", grows, "ms a step", "spread", "speed-up", "efficiency", "memory", *SHARES.values()]]
    for values in zip(*columns.values(), strict=True):
        row = dict(zip(columns, values, strict=True))
        rows.append(
            [
                f"{row['ranks']:.0f}{'*' * int(row['oversubscribed'])}",
                f"{row[grows]:.0f}",
                plain_digits(1e3 * row["step_seconds"], 4),
                _percent((row["slowest_seconds"] - row["fastest_seconds"]) / row["step_seconds"]),
                f"{row['speed_up']:.2f}",
                _percent(row["efficiency"]),
                size_text(row["memory_bytes"]),
                *(_percent(row[share], 1) for share in SHARES),
            ]
        )
    solver = "TDRNOT" if study.job.method.orbitals else "exact TDSE"
    title = f"{study.job.name}: {'weak' if study.weak else 'strong'} scaling, {solver}"
    print(title)
    print_columns(rows)
    if columns["oversubscribed"].any():
        print("* oversubscribed: more ranks than cores, so the time says nothing about scaling")
    write_csv(study.directory / TABLE, columns)
    save(draw_study(columns, title), study.directory / PICTURE)
    say(f"written to {study.directory / TABLE} and {study.directory / PICTURE}")


def report_projection(columns: dict[str, RealArray], network: Network, directory: Path) -> None:
    from hpcrnot.plotting.scaling import draw_projection
    from hpcrnot.plotting.style import save

    title = (
        f"A projection, not a measurement: {1e6 * network.link.latency:g} µs, "
        f"{network.link.bandwidth / 1e9:g} GB/s and {network.ranks_per_node} ranks a node"
    )
    rows = [["solver", "points", "ms a step", f"ranks at {_percent(WORTHWHILE)}", "ms there", "fastest on", "ms there"]]
    for solver, points, curve in curves(columns):
        ranks, times = curve["ranks"], 1e3 * curve["step_seconds"]
        places = np.flatnonzero(curve["worthwhile"])[-1], times.argmin()
        cells = [text for place in places for text in (f"{ranks[place]:.0f}", plain_digits(times[place]))]
        rows.append([solver, str(points), plain_digits(times[0], 4), *cells])
    print(title)
    print_columns(rows)
    write_csv(directory / "projection.csv", columns)
    save(draw_projection(columns, title), directory / "projection.png")
    say(f"written to {directory / 'projection.csv'} and {directory / 'projection.png'}")


def _percent(share: float, decimals: int = 0) -> str:
    return f"{100 * share:.{decimals}f} %"
