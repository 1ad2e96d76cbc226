"""Arguments and messages that several commands share."""

import argparse
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hpcrnot.job.settings import Job
    from hpcrnot.parallel.world import World

NO_THRESHOLD = "none: the potential or the interaction does not level off far away"


def add_job_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", metavar="JOB", help="a job file, or the name of a bundled job (see `hpcrnot example`)")
    add_settings_argument(parser)


def add_settings_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        dest="settings",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        help="change a key of the job, as in --set time.free=100; may be repeated",
    )


def read_job(arguments: argparse.Namespace, world: "World | None" = None) -> "Job":
    """The job that JOB and --set describe. With a world, rank 0 reads it for all."""
    from hpcrnot.job.reading import load_job

    def read() -> "Job":
        return load_job(arguments.job, arguments.settings)

    return read() if world is None else world.on_root(read)


def say(text: str) -> None:
    """A line on standard error. A log that cannot be written is no reason to end a run."""
    with suppress(OSError):
        print(text, file=sys.stderr, flush=True)


def warn(text: str) -> None:
    say(f"warning: {text}")


def print_table(rows: Iterable[tuple[str, str]]) -> None:
    """Labels and values in two columns, on standard output."""
    table = list(rows)
    width = max(len(label) for label, _ in table)
    print("\n".join(f"{label:{width}}  {value}" for label, value in table), flush=True)
