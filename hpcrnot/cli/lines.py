"""`hpcrnot lines`: the position, width and Fano q of each resonance in a band."""

import argparse
import math
from dataclasses import asdict

from hpcrnot.analysis.lines import Line, fit_lines
from hpcrnot.analysis.runs import record_doubts, record_of
from hpcrnot.cli import analysing
from hpcrnot.cli.options import warn
from hpcrnot.errors import InputError
from hpcrnot.job.units import HARTREE_EV

POOR_MISFIT = 0.01


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", metavar="DIR", help="a run that goes on after its last pulse")
    analysing.add_band_argument(parser, "where to look for lines", required=True)
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(arguments: argparse.Namespace) -> int:
    band = analysing.chosen_band(arguments)
    assert band is not None  # the option is required
    result = analysing.open_run(arguments.directory)
    record = record_of(result)
    try:
        fit = fit_lines(record, *band)
    except InputError as error:
        raise InputError(f"{arguments.directory}: {error}") from None
    for doubt in record_doubts(result):
        warn(doubt)
    if fit.misfit > POOR_MISFIT:
        warn(
            f"the fit leaves {fit.misfit:.0%} of the band's signal unexplained, so lines may be missing; "
            "try a narrower band or a longer run"
        )
    broadening = 2 * result.job.spectrum.damping
    if arguments.json:
        lines = [asdict(line) | {"damped_width": line.width + broadening} for line in fit.lines]
        print(analysing.json_text(asdict(fit) | {"lines": lines}))
        return 0
    print(f"Lines from {band[0]:g} to {band[1]:g} a.u.: {len(fit.lines)}; resolution 2π/t = {fit.resolution:.2g} a.u.")
    if fit.lines:
        header = ["position (a.u.)", "(eV)", "width (a.u.)", "Fano q", "strength", ""]
        analysing.print_columns([header, *map(_cells, fit.lines)])
        if broadening:
            print(f"The widths are the atom's own; in the spectrum, the damping adds {broadening:g} a.u. to each.")
        if any(line.overlaps for line in fit.lines):
            print("* overlaps its neighbours: most likely a piece of continuum, which a larger box would move.")
    return 0


def _cells(line: Line) -> list[str]:
    return [
        f"{line.position:.8f} ± {line.position_error:.0e}",
        f"{line.position * HARTREE_EV:.4f}",
        f"{line.width: .3e} ± {line.width_error:.0e}",
        f"{line.q: .4g} ± {line.q_error:.1g}" if math.isfinite(line.q) else " symmetric" if line.q > 0 else " no light",
        f"{line.strength:.3e}",
        "*" * line.overlaps,
    ]
