"""`hpcrnot scan`: one run for each value of some keys, and a table and a picture of them all."""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

from hpcrnot.cli import analysing
from hpcrnot.cli.console import ConsoleReporter
from hpcrnot.cli.options import add_job_arguments, say, warn
from hpcrnot.cli.run import STOPPED
from hpcrnot.errors import InputError, RunError
from hpcrnot.job.units import parse_duration

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World
    from hpcrnot.simulation.points import Point
    from hpcrnot.simulation.summary import Row

PARALLEL = True
TABLE_SECONDS = 0.02  # of the wall time, kept back for each point's row
PICTURE_SECONDS = 3.0
_UNPRINTED = ("time", "frame_time")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_job_arguments(parser)
    parser.add_argument(
        "--vary",
        metavar="KEY=V1,V2,…",
        action="append",
        required=True,
        help="a key and its values, each as for --set; repeat it to run every combination",
    )
    parser.add_argument("--out", metavar="DIR", type=Path, help="holds all the runs (runs/<job name>_scan)")
    parser.add_argument("--groups", metavar="N", type=int, help="points that run at once (default: one on each rank)")
    parser.add_argument("--walltime", metavar="DURATION", help="stop within 90s, 2h or 01:30:00; run it again to go on")
    analysing.add_band_argument(parser, "the frequencies to draw")


def run(arguments: argparse.Namespace, world: "World") -> int:
    from hpcrnot.simulation.signals import StopSignals

    with StopSignals() as signals:  # from now on, ahead of the slow imports
        from hpcrnot.simulation.claim import claim
        from hpcrnot.simulation.points import TABLE, Plan, make_points, parse_values, register
        from hpcrnot.simulation.scan import form_groups, run_points, screened

        walltime = math.inf if arguments.walltime is None else parse_duration(arguments.walltime)
        band = analysing.chosen_band(arguments)
        plan = Plan(arguments.job, arguments.settings, parse_values(arguments.vary))
        points = world.on_root(lambda: make_points(plan))
        group = form_groups(world, points, arguments.groups)
        points = screened(points, world, group)
        jobs = [point.job for point in points if point.job]
        if band and band[0] >= (highest := math.pi / max(job.time.sample for job in jobs)):
            raise InputError(f"--band: the spectrum ends at π/sample = {highest:.6g} a.u.")
        directory = arguments.out or Path("runs", f"{jobs[0].name}_scan")
        deadline = arguments.started + walltime - TABLE_SECONDS * len(points) - PICTURE_SECONDS
        with claim(directory, world, may_hold_run=True):
            world.on_root(lambda: register(plan, points, directory))
            for point in points if world.is_root else ():
                if point.error:
                    warn(f"{point.label}: is left out: {point.error}")
            ending = run_points(points, directory, world, group, _reporter, signals, deadline)
            statuses = world.on_root(lambda: _report(list(plan.values), points, directory, ending.errors, band))
    if ending.stopped and "unfinished" in statuses:
        world.on_root(lambda: say("stopped; the same command goes on from here"))
        return STOPPED
    if missing := len(points) - statuses.count("finished"):
        raise RunError(f"{missing} of {len(points)} points failed; {directory / TABLE} says why")
    return 0


def _reporter(point: "Point") -> ConsoleReporter:
    return ConsoleReporter(prefix=f"{point.label}: ")


def _report(
    keys: list[str], points: list["Point"], directory: Path, errors: dict[str, str], band: tuple[float, float] | None
) -> list[str]:
    """Writes the table and, once no point is left to run, the picture. Returns each point's status."""
    from hpcrnot.simulation.points import PICTURE, TABLE
    from hpcrnot.simulation.summary import finished_result, summarise, write_table

    rows = summarise(points, directory, errors)
    write_table(directory / TABLE, keys, rows)
    _print_rows(keys, rows)
    say(f"the table is in {directory / TABLE}")
    statuses = [row.status for row in rows]
    if "unfinished" in statuses or "finished" not in statuses:
        (directory / PICTURE).unlink(missing_ok=True)  # an earlier one would not match the table
        return statuses

    from hpcrnot.plotting.scan import draw_scan
    from hpcrnot.plotting.style import save

    save(draw_scan(keys, rows, lambda row: finished_result(row.point, directory), band), directory / PICTURE)
    say(f"the picture is in {directory / PICTURE}")
    return statuses


def _print_rows(keys: list[str], rows: list["Row"]) -> None:
    from hpcrnot.simulation.summary import number_names

    names = [name for name in number_names(rows) if name not in _UNPRINTED]
    lines = [
        [*row.point.values, row.status, *(f"{row.numbers[name]:.7g}" if name in row.numbers else "" for name in names)]
        for row in rows
    ]
    analysing.print_columns([[*keys, "status", *names], *lines])
