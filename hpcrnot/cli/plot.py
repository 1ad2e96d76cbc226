"""`hpcrnot plot`: an overview of one run, single panels, or several runs overlaid."""

import argparse
from pathlib import Path

from hpcrnot.cli import analysing
from hpcrnot.errors import InputError
from hpcrnot.plotting.view import AXES, FORMATS, PANELS, View


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directories", metavar="DIR", nargs="+", help="a run, finished or not, or several to overlay")
    parser.add_argument(
        "--out", metavar="FILE", help="a .png, .pdf or .svg file (default: DIR/overview.png; overlay.png for several)"
    )
    parser.add_argument(
        "--panel",
        dest="panels",
        choices=PANELS,
        metavar="NAME",
        action="append",
        default=[],
        help=f"draw only this; may be repeated. One of {', '.join(PANELS)}",
    )
    parser.add_argument("--axis", choices=AXES, type=str.lower, help="of frequencies (default: order for harmonics)")
    parser.add_argument("--scale", choices=("linear", "log"), help="of the spectrum (default: log for emission)")
    analysing.add_band_argument(parser, "the frequencies to show")
    analysing.add_padding_argument(parser)
    analysing.add_spectrum_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    path = analysing.output_path(_default_name(arguments) if arguments.out is None else arguments.out, "--out")
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"--out: {path} must end in one of {', '.join(FORMATS)}")
    band = analysing.chosen_band(arguments)
    results = [analysing.open_run(directory) for directory in arguments.directories]
    labels = [result.name for result in results]
    if len(set(labels)) < len(labels):
        labels = arguments.directories
    settings = analysing.spectrum_settings(arguments, results)

    from hpcrnot.plotting.overview import draw_runs
    from hpcrnot.plotting.style import save

    view = View(settings, arguments.padding, arguments.axis, band, arguments.scale, arguments.kind)
    save(draw_runs(results, arguments.panels, view, labels), path)
    print(path)
    return 0


def _default_name(arguments: argparse.Namespace) -> str:
    from hpcrnot.storage.result import run_directory

    if len(arguments.directories) > 1:
        return "-".join(["overlay", *arguments.panels]) + ".png"
    return str(run_directory(arguments.directories[0]) / Path("-".join(arguments.panels or ["overview"]) + ".png"))
