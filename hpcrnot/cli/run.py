"""hpcrnot run"""

import argparse
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING

from hpcrnot.cli.options import add_job_arguments, read_job
from hpcrnot.errors import InputError

if TYPE_CHECKING:
    from hpcrnot.job.settings import Job
    from hpcrnot.parallel.world import World

PARALLEL = True
STOPPED = 75  # EX_TEMPFAIL


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_job_arguments(parser)
    parser.add_argument("--out", metavar="DIR", type=Path, help="the run's directory (runs/<job name>)")
    existing = parser.add_mutually_exclusive_group()
    existing.add_argument("--resume", action="store_true", help="continue the same job if DIR holds it, or else start")
    existing.add_argument("--overwrite", action="store_true", help="replace the run that DIR holds")
    add_stop_arguments(parser)


def add_stop_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--walltime", metavar="DURATION", help="stop, with a checkpoint, within 90s, 2h or 01:30:00")
    parser.add_argument("--stop-at", metavar="T", help='stop at the first sample at or past T (a.u., or like "5 fs")')


def run(arguments: argparse.Namespace, world: "World") -> int:
    def read() -> tuple["Job", Path]:
        job = read_job(arguments, world)
        return job, arguments.out or Path("runs", job.name)

    return run_and_report(read, arguments, world, resume=arguments.resume, overwrite=arguments.overwrite)


def run_and_report(
    read: Callable[[], tuple["Job", Path]], arguments: argparse.Namespace, world: "World", resume: bool, overwrite: bool
) -> int:
    """`read` gives the job and its directory."""
    from hpcrnot.simulation.signals import StopSignals

    with StopSignals() as signals:  # from now on, ahead of the slow imports
        from hpcrnot.cli.console import ConsoleReporter, print_outcome
        from hpcrnot.job.units import TIME, parse_duration
        from hpcrnot.simulation.run import run_job

        walltime = _parsed("--walltime", arguments.walltime, parse_duration)
        stop_at = _parsed("--stop-at", arguments.stop_at, TIME.parse)
        job, directory = read()
        startup = monotonic() - arguments.started
        with closing(ConsoleReporter()) as reporter:
            outcome = run_job(
                job,
                directory,
                world,
                resume=resume,
                overwrite=overwrite,
                walltime=None if walltime is None else max(0.0, walltime - startup),
                stop_at=stop_at,
                reporter=reporter,
                signals=signals,
            )
        if world.is_root:
            print_outcome(outcome, startup)
        world.barrier()  # a launcher that sees one rank's 75 may end rank 0 before it has reported
    return 0 if outcome.complete else STOPPED


def _parsed(option: str, text: str | None, parse: Callable[[str], float]) -> float | None:
    try:
        return None if text is None else parse(text)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None
