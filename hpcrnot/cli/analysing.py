"""What the commands that analyse runs share: the options of a spectrum, and their output."""

import argparse
import json
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hpcrnot.api.analysing import SpectrumChoices
from hpcrnot.api.caller import Warn
from hpcrnot.api.points import Found, Labels, analysed
from hpcrnot.api.terms import FORMATS, FORMS, KINDS, WINDOWS, Result
from hpcrnot.errors import ArgumentError
from hpcrnot.reports.messages import warn
from hpcrnot.reports.tables import write_csv_blocks

_OPTIONS: dict[str, dict[str, Any]] = {
    "kind": {"choices": KINDS, "type": str.lower},
    "damping": {"metavar": "BETA", "help": "multiplies a(t) by exp(-BETA (t - T)) after the probe ends at T"},
    "window": {"choices": WINDOWS, "type": str.lower},
    "form": {
        "choices": FORMS,
        "type": str.lower,
        "help": "of the emitted field; auto takes the better at each frequency",
    },
    "probe": {"metavar": "PULSE", "help": "the pulse that is absorbed: its number from 0, or a span of time START,END"},
    "column_density": {"metavar": "N", "help": "for an optical density: atoms per square centimetre"},
    "resolution": {"metavar": "FWHM", "help": "of a spectrometer, in a.u. or as in 30meV"},
}


def add_spectrum_arguments(parser: argparse.ArgumentParser, *names: str, for_curves: bool = False) -> None:
    """Adds the named options of a spectrum, or else all. `for_curves` adds its padding and its reference."""
    group = parser.add_argument_group("spectrum", "the defaults are those of the job's [spectrum]")
    for name in names or _OPTIONS:
        group.add_argument(f"--{name.replace('_', '-')}", **_OPTIONS[name])
    if for_curves:
        group.add_argument(
            "--padding",
            metavar="FACTOR",
            type=int,
            default=1,
            help="pad with zeros, for FACTOR times as many frequencies",
        )
        group.add_argument("--reference", metavar="DIR", help="a run whose spectrum is subtracted")


def spectrum_choices(arguments: argparse.Namespace) -> SpectrumChoices:
    return SpectrumChoices(**{name: getattr(arguments, name, None) for name in _OPTIONS})


def output_path(given: str, argument: str) -> Path:
    """Where to write, checked before the work is done. Missing directories are made when it is written."""
    path = Path(given)
    if path.is_dir():
        raise ArgumentError(argument, f"{given} is a directory")
    if path.suffix.lower() in (".h5", ".toml"):
        raise ArgumentError(argument, f"{given} is named like a run's file or a job; choose another ending")
    if not (existing := next(parent for parent in path.absolute().parents if parent.exists())).is_dir():
        raise ArgumentError(argument, f"{existing} is not a directory")
    return path


def picture_path(given: str, argument: str) -> Path:
    if (path := output_path(given, argument)).suffix.lower() not in FORMATS:
        raise ArgumentError(argument, f"{path} must end in one of {', '.join(FORMATS)}")
    return path


def csv_path(arguments: argparse.Namespace) -> Path | None:
    return None if arguments.csv is None else output_path(arguments.csv, "csv")


def print_json(found: Sequence[tuple[Labels, dict[str, Any]]]) -> None:
    """Prints a run's entries, or a list with the entries of each point of a scan."""
    print(json_text([{"point": labels} | entries for labels, entries in found] if found[0][0] else found[0][1]))


def report(
    arguments: argparse.Namespace,
    analyse: Callable[[Result, Warn], Found],
    columns: Callable[[Found], Mapping[str, np.ndarray]],
    entries: Callable[[Found], dict[str, Any]],
    show: Callable[[Found], None],
) -> int:
    """Analyses a run or a scan's points. --csv writes the `columns`; --json prints the `entries` in place of `show`."""
    path = csv_path(arguments)
    found = analysed(arguments.directory, analyse, warn)
    if path:
        write_csv_blocks(path, [(labels, columns(one)) for labels, one in found])
    if arguments.json:
        print_json([(labels, entries(one)) for labels, one in found])
        return 0
    for place, (labels, one) in enumerate(found):
        if labels:
            print("\n" * bool(place) + ", ".join(f"{name} = {value}" for name, value in labels.items()))
        show(one)
    return 0


def json_text(value: Any) -> str:
    """Strict JSON, which has no NaN or infinity: those become null."""

    def strict(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: strict(entry) for key, entry in item.items()}
        if isinstance(item, np.ndarray | np.generic):
            return strict(item.tolist())
        if isinstance(item, list | tuple):
            return [strict(entry) for entry in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(strict(value), indent=2)
