"""`hpcrnot resume`: continue or extend a run."""

import argparse

from hpcrnot.api.caller import Caller
from hpcrnot.cli.options import add_settings_argument
from hpcrnot.cli.run import add_stop_arguments, run_and_report

PARALLEL = True


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", metavar="DIR", help="the run's directory")
    add_settings_argument(parser)
    add_stop_arguments(parser)
    parser.set_defaults(resume=True, overwrite=False)


def run(arguments: argparse.Namespace, caller: Caller) -> int:
    with caller.signals:  # from now on, ahead of the slow imports
        from hpcrnot.api.jobs import read_stored_job

        return run_and_report(*read_stored_job(caller, arguments.directory, arguments.settings), arguments, caller)
