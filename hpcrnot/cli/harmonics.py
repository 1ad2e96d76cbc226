"""`hpcrnot harmonics`: the yield of each harmonic order, beside the cut-off laws."""

import argparse
import math
from dataclasses import asdict

from hpcrnot.api.analysing import harmonics_of, opened
from hpcrnot.api.terms import HARTREE_EV
from hpcrnot.cli import analysing
from hpcrnot.cli.options import print_table
from hpcrnot.layouts import write_csv
from hpcrnot.messages import warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", metavar="DIR", help="a run whose pulse has a carrier")
    parser.add_argument("--json", action="store_true", help="print JSON, with every order up to the sampling's limit")
    parser.add_argument("--csv", metavar="FILE", help="also write every order here")
    analysing.add_spectrum_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    path = None if arguments.csv is None else analysing.output_path(arguments.csv, "csv")
    found = harmonics_of(opened(arguments.directory, warn), analysing.spectrum_choices(arguments), warn)
    marks, orders, yields = found.marks, found.orders, found.yields
    omega = orders * marks.fundamental
    if path:
        write_csv(path, {"order": orders, "yield": yields, "omega": omega, "energy_ev": omega * HARTREE_EV})
    if arguments.json:
        table = {"kind": found.kind, "orders": orders.tolist(), "yields": yields}
        print(analysing.json_text(asdict(marks) | table))
        return 0
    laws = {} if math.isnan(marks.ip) else {"Ip": marks.ip, **marks.cutoffs}
    rows = [["order", "eV", f"yield, {found.kind} (a.u.)", ""]]
    shown = omega <= max(1.5 * max(laws.values(), default=0.0), 10 * marks.fundamental)
    for order, value in zip(orders[shown], yields[shown], strict=True):
        near = [
            f"{law} at order {energy / marks.fundamental:.1f}"
            for law, energy in laws.items()
            if round(energy / marks.fundamental) == order
        ]
        rows.append([str(order), f"{order * marks.fundamental * HARTREE_EV:.2f}", f"{value:.4e}", "; ".join(near)])
    print_table(rows)
    return 0
