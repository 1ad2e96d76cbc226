"""What the commands that analyse runs share: the options of a spectrum, and their output."""

import argparse
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from hpcrnot.api.analysing import SpectrumChoices
from hpcrnot.api.terms import KINDS, WINDOWS
from hpcrnot.errors import ArgumentError


def add_spectrum_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("spectrum", "the defaults are those of the job's [spectrum]")
    group.add_argument("--kind", choices=KINDS, type=str.lower)
    group.add_argument("--damping", metavar="BETA", help="multiplies a(t) by exp(-BETA (t - T)) after T")
    group.add_argument("--window", choices=WINDOWS, type=str.lower)


def add_padding_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--padding", metavar="FACTOR", type=int, default=1, help="pad with zeros, for FACTOR times as many frequencies"
    )


def spectrum_choices(arguments: argparse.Namespace) -> SpectrumChoices:
    return SpectrumChoices(arguments.kind, arguments.damping, arguments.window)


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


def json_text(value: Any) -> str:
    """Strict JSON, which has no NaN or infinity: those become null."""

    def strict(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: strict(entry) for key, entry in item.items()}
        if isinstance(item, list | tuple | np.ndarray):
            return [strict(entry) for entry in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(strict(value), indent=2)
