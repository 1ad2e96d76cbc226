"""hpcrnot resume"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from hpcrnot.cli.options import add_settings_argument
from hpcrnot.cli.run import add_stop_arguments, run_and_report

if TYPE_CHECKING:
    from hpcrnot.job.settings import Job
    from hpcrnot.parallel.world import World

PARALLEL = True


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", metavar="DIR", help="the run's directory")
    add_settings_argument(parser)
    add_stop_arguments(parser)


def run(arguments: argparse.Namespace, world: "World") -> int:
    def read() -> tuple["Job", Path]:
        from hpcrnot.job.reading import with_settings
        from hpcrnot.simulation.continuation import stored_job
        from hpcrnot.storage.result import run_directory

        directory = run_directory(arguments.directory)
        return with_settings(stored_job(directory), arguments.settings), directory

    return run_and_report(lambda: world.on_root(read), arguments, world, resume=True, overwrite=False)
