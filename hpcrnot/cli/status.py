"""hpcrnot status"""

import argparse
import json
from typing import Any

from hpcrnot.cli.options import print_table, warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", metavar="DIR", help="the run's directory")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--verify", action="store_true", help="also read the checkpoint's whole state, and check it")


def run(arguments: argparse.Namespace) -> int:
    from hpcrnot.simulation.solvers import solver_name
    from hpcrnot.storage.checkpoints import newest_checkpoint
    from hpcrnot.storage.lock import in_use
    from hpcrnot.storage.result import open_result, run_directory

    directory = run_directory(arguments.directory)
    running, warnings = in_use(directory), list[str]()
    result = open_result(directory, warnings.append, empty_ok=True)
    checkpoint = newest_checkpoint(directory, warnings.append, check_rows=arguments.verify)
    for warning in dict.fromkeys(warnings):
        warn(warning)
    job, samples = result.job, len(result.time)
    status = {
        "complete": result.complete,
        "running": running,
        "time": float(result.time[-1]) if samples else 0.0,
        "end": (job.samples - 1) * job.time.sample,
        "samples": samples,
        "norm": float(result.norm[-1]) if samples else None,
        "checkpoint_time": checkpoint.index * job.time.sample if checkpoint else None,
        "ranks": result.ranks,
        "propagation_seconds": result.propagation_seconds,
    }
    if arguments.json:
        print(json.dumps(status))
    else:
        print_table([("run", f"{directory}: {solver_name(job)}, {job.grid.points} points"), *_rows(status)])
    return 0


def _rows(status: dict[str, Any]) -> list[tuple[str, str]]:
    from hpcrnot.cli.console import clock_text

    time, end, seconds, saved = (status[key] for key in ("time", "end", "propagation_seconds", "checkpoint_time"))
    unfinished = "unfinished, running" if status["running"] else "unfinished, not running: `hpcrnot resume` goes on"
    left = f", about {clock_text(seconds * (end - time) / time)} to go" if 0 < time < end else ""
    return [
        ("state", "finished" if status["complete"] else unfinished),
        ("reached", f"t = {time:g} of {end:g} ({time / end if end else 1:.0%})"),
        ("norm", "no sample yet" if status["norm"] is None else f"{status['norm']:.9f}"),
        ("checkpoint", "none" if saved is None else f"at t = {saved:g}"),
        ("propagation", f"{clock_text(seconds)}{left}"),
        ("ranks", str(status["ranks"])),
    ]
