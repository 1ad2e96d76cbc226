"""`hpcrnot lines`: the position, width and Fano q of each resonance in a band."""

import argparse
import math
from dataclasses import asdict

from hpcrnot.api.analysing import lines_of
from hpcrnot.api.terms import HARTREE_EV, Resonance
from hpcrnot.cli import analysing
from hpcrnot.cli.options import add_band_argument, print_table
from hpcrnot.messages import warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", metavar="DIR", help="a run that goes on after its last pulse")
    add_band_argument(parser, "where to look for lines", required=True)
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(arguments: argparse.Namespace) -> int:
    fit, band, broadening = lines_of(arguments.directory, arguments.band, warn)
    if arguments.json:
        lines = [asdict(line) | {"damped_width": line.width + broadening} for line in fit.lines]
        print(analysing.json_text(asdict(fit) | {"lines": lines}))
        return 0
    print(f"Lines from {band[0]:g} to {band[1]:g} a.u.: {len(fit.lines)}; resolution 2π/t = {fit.resolution:.2g} a.u.")
    if fit.lines:
        header = ["position (a.u.)", "(eV)", "width (a.u.)", "Fano q", "strength", ""]
        print_table([header, *map(_cells, fit.lines)])
        if broadening:
            print(f"The widths are the atom's own; in the spectrum, the damping adds {broadening:g} a.u. to each.")
        if any(line.overlaps for line in fit.lines):
            print("* overlaps its neighbours: most likely a piece of continuum, which a larger box would move.")
    return 0


def _cells(line: Resonance) -> list[str]:
    return [
        f"{line.position:.8f} ± {line.position_error:.0e}",
        f"{line.position * HARTREE_EV:.4f}",
        f"{line.width: .3e} ± {line.width_error:.0e}",
        f"{line.q: .4g} ± {line.q_error:.1g}" if math.isfinite(line.q) else " symmetric" if line.q > 0 else " no light",
        f"{line.strength:.3e}",
        "*" if line.overlaps else "",
    ]
