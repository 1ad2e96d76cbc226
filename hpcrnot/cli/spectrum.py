"""`hpcrnot spectrum`: a run's spectrum as CSV."""

import argparse

from hpcrnot.analysis.runs import landmarks, run_spectrum
from hpcrnot.cli import analysing
from hpcrnot.job.units import HARTREE_EV


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", metavar="DIR", help="a run, finished or not")
    parser.add_argument(
        "--csv",
        metavar="FILE",
        help="write here, not to standard output; the columns are omega (a.u.), value, energy_ev and order",
    )
    analysing.add_padding_argument(parser)
    analysing.add_spectrum_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    path = None if arguments.csv is None else analysing.output_path(arguments.csv, "--csv")
    result = analysing.open_run(arguments.directory)
    found = run_spectrum(result, analysing.spectrum_settings(arguments, [result]), arguments.padding)
    columns = {"omega": found.omega, "value": found.value, "energy_ev": found.omega * HARTREE_EV}
    if fundamental := landmarks(result).fundamental:
        columns["order"] = found.omega / fundamental
    analysing.write_csv(path, columns)
    return 0
