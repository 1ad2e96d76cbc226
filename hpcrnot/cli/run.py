"""`hpcrnot run`: find the initial state and propagate it."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from hpcrnot.api.caller import Caller
from hpcrnot.cli.options import STOPPED, add_job_arguments

if TYPE_CHECKING:
    from hpcrnot.api.jobs import Job

PARALLEL = True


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


def run(arguments: argparse.Namespace, caller: Caller) -> int:
    with caller.signals:  # from now on, ahead of the slow imports
        from hpcrnot.api.jobs import read_job

        job = read_job(caller, arguments.job, arguments.settings)
        return run_and_report(job, arguments.out or Path("runs", job.name), arguments, caller)


def run_and_report(job: "Job", directory: Path, arguments: argparse.Namespace, caller: Caller) -> int:
    from hpcrnot.api.running import run_for
    from hpcrnot.cli.outcome import print_outcome

    outcome = run_for(
        caller,
        job,
        directory,
        resume=arguments.resume,
        overwrite=arguments.overwrite,
        walltime=arguments.walltime,
        stop_at=arguments.stop_at,
    )
    if caller.world.is_root:
        print_outcome(outcome)
    caller.world.barrier()  # a launcher that sees one rank's 75 may end rank 0 before it has reported
    return 0 if outcome.complete else STOPPED
