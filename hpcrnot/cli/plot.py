"""`hpcrnot plot`: an overview of one run, single panels, or several runs overlaid."""

import argparse

from hpcrnot.api.plotting import picture_directory, plot_runs, save_picture
from hpcrnot.api.terms import AXES, PANELS, SCALES
from hpcrnot.cli import analysing
from hpcrnot.cli.options import add_band_argument
from hpcrnot.reports.messages import warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "directories", metavar="DIR", nargs="+", help="a run or a scan, finished or not, or several runs"
    )
    parser.add_argument(
        "--out", metavar="FILE", help="a .png, .pdf or .svg file (default: DIR/overview.png; overlay.png for several)"
    )
    parser.add_argument(
        "--panel",
        dest="panels",
        metavar="NAME",
        action="append",
        default=[],
        help=f"draw only this; may be repeated. One of {', '.join(PANELS)}, or any recorded series",
    )
    parser.add_argument("--axis", choices=AXES, type=str.lower, help="of frequencies (default: order for harmonics)")
    parser.add_argument("--scale", choices=SCALES, help="of the spectrum (default: log for emission)")
    add_band_argument(parser, "the frequencies to show")
    analysing.add_spectrum_arguments(parser, for_curves=True)


def run(arguments: argparse.Namespace) -> int:
    path = analysing.picture_path(_default_name(arguments) if arguments.out is None else arguments.out, "out")
    figure = plot_runs(
        runs=arguments.directories,
        panels=arguments.panels,
        choices=analysing.spectrum_choices(arguments),
        padding=arguments.padding,
        axis=arguments.axis,
        band=arguments.band,
        scale=arguments.scale,
        reference=arguments.reference,
        warn=warn,
    )
    save_picture(figure, path)
    print(path)
    return 0


def _default_name(arguments: argparse.Namespace) -> str:
    if len(arguments.directories) > 1:
        return "-".join(["overlay", *arguments.panels]) + ".png"
    return str(picture_directory(arguments.directories[0]) / ("-".join(arguments.panels or ["overview"]) + ".png"))
