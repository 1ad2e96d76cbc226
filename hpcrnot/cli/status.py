"""`hpcrnot status`: how far a run is."""

import argparse
import json
from dataclasses import asdict

from hpcrnot.cli.options import print_table
from hpcrnot.messages import clock_text, warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", metavar="DIR", help="the run's directory")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--verify", action="store_true", help="also read the checkpoint's whole state, and check it")


def run(arguments: argparse.Namespace) -> int:
    from hpcrnot.api.status import status_of

    status = status_of(arguments.directory, arguments.verify, warn)
    if arguments.json:
        print(json.dumps({key: value for key, value in asdict(status).items() if key != "description"}))
        return 0
    time, end, seconds, saved = status.time, status.end, status.propagation_seconds, status.checkpoint_time
    unfinished = "unfinished, running" if status.running else "unfinished, not running: `hpcrnot resume` goes on"
    left = f", about {clock_text(seconds * (end - time) / time)} to go" if 0 < time < end else ""
    print_table(
        [
            ("run", status.description),
            ("state", "finished" if status.complete else unfinished),
            ("reached", f"t = {time:g} of {end:g} ({time / end if end else 1:.0%})"),
            ("norm", "no sample yet" if status.norm is None else f"{status.norm:.9f}"),
            ("checkpoint", "none" if saved is None else f"at t = {saved:g}"),
            ("propagation", f"{clock_text(seconds)}{left}"),
            ("ranks", str(status.ranks)),
        ]
    )
    return 0
