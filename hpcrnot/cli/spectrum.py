"""`hpcrnot spectrum`: a run's spectrum as CSV."""

import argparse

from hpcrnot.api.analysing import opened, spectrum_columns
from hpcrnot.cli import analysing
from hpcrnot.layouts import write_csv
from hpcrnot.messages import warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", metavar="DIR", help="a run, finished or not")
    parser.add_argument(
        "--csv",
        metavar="FILE",
        help="write here, not to standard output; the columns are omega (a.u.), value, energy_ev and order, "
        "and megabarn for a cross-section in three dimensions",
    )
    analysing.add_padding_argument(parser)
    analysing.add_spectrum_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    path = None if arguments.csv is None else analysing.output_path(arguments.csv, "csv")
    result = opened(arguments.directory, warn)
    write_csv(path, spectrum_columns(result, analysing.spectrum_choices(arguments), arguments.padding, warn))
    return 0
