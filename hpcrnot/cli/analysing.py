"""What the commands that analyse runs share: opening a run, the options of a spectrum, and their output."""

import argparse
import json
import math
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from hpcrnot.analysis.runs import spectrum_doubts
from hpcrnot.analysis.spectra import KINDS, WINDOWS
from hpcrnot.cli.options import warn
from hpcrnot.errors import InputError
from hpcrnot.job.settings import Spectrum as SpectrumSettings
from hpcrnot.job.units import RATE, parse_frequency
from hpcrnot.result import Result

ROWS_AT_ONCE = 50_000


def open_run(directory: str) -> Result:
    from hpcrnot.storage.result import open_result

    result = open_result(directory, warn)
    if not result.complete:
        warn(f"{directory} is unfinished: it has reached t = {result.time[-1]:g} of {result.job.duration:g}")
    return result


def quantity(parse: Callable[[object], float]) -> Callable[[str], float]:
    """An argument type: a number that is not negative, in atomic units or with its unit."""

    def convert(text: str) -> float:
        try:
            value = parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None
        if value < 0:
            raise argparse.ArgumentTypeError("must not be negative")
        return value

    return convert


def add_spectrum_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("spectrum", "the defaults are those of the job's [spectrum]")
    group.add_argument("--kind", choices=KINDS, type=str.lower)
    group.add_argument(
        "--damping", metavar="BETA", type=quantity(RATE.parse), help="multiplies a(t) by exp(-BETA (t - T)) after T"
    )
    group.add_argument("--window", choices=WINDOWS, type=str.lower)


def add_padding_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--padding", metavar="FACTOR", type=int, default=1, help="pad with zeros, for FACTOR times as many frequencies"
    )


def add_band_argument(parser: argparse.ArgumentParser, meaning: str, required: bool = False) -> None:
    parser.add_argument(
        "--band",
        nargs=2,
        metavar=("LOW", "HIGH"),
        type=quantity(parse_frequency),
        required=required,
        help=f"{meaning}, in a.u. or with a unit, as in --band 49eV 54eV",
    )


def chosen_band(arguments: argparse.Namespace) -> tuple[float, float] | None:
    if arguments.band is None:
        return None
    low, high = sorted(arguments.band)  # wavelengths come in the other order
    if low == high:
        raise InputError(f"--band: both ends are at {low:g} a.u.")
    return low, high


def spectrum_settings(arguments: argparse.Namespace, results: Sequence[Result]) -> SpectrumSettings:
    """The first run's [spectrum] as the options change it. Warns where that does not suit one of the runs."""
    given = {key: value for key in SpectrumSettings.model_fields if (value := getattr(arguments, key)) is not None}
    settings = results[0].job.spectrum.model_copy(update=given)
    for result in results:
        for doubt in spectrum_doubts(result, settings):
            warn(doubt)
    return settings


def output_path(given: str, option: str) -> Path:
    """Where to write, checked before the work is done. Missing directories are made when it is written."""
    path = Path(given)
    if path.is_dir():
        raise InputError(f"{option}: {given} is a directory")
    if path.suffix.lower() in (".h5", ".toml"):
        raise InputError(f"{option}: {given} is named like a run's file or a job; choose another ending")
    if not (existing := next(parent for parent in path.absolute().parents if parent.exists())).is_dir():
        raise InputError(f"{option}: {existing} is not a directory")
    return path


def write_csv(path: Path | None, columns: Mapping[str, np.ndarray]) -> None:
    """Columns of numbers under a header row; with no path, to standard output."""
    table = np.column_stack(list(columns.values()))
    row = ",".join(["%.12g"] * len(columns)) + "\n"
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w") if path else nullcontext(sys.stdout) as stream:
        stream.write(",".join(columns) + "\n")
        for start in range(0, len(table), ROWS_AT_ONCE):
            block = table[start : start + ROWS_AT_ONCE]
            stream.write(row * len(block) % tuple(block.ravel().tolist()))


def json_text(value: Any) -> str:
    """Strict JSON, which has no NaN or infinity: those become null."""

    def strict(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: strict(entry) for key, entry in item.items()}
        if isinstance(item, list | tuple | np.ndarray):
            return [strict(entry) for entry in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(strict(value), indent=2)


def print_columns(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
