"""What a scan has found: a row for each point."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from hpcrnot.errors import InputError
from hpcrnot.result import Result
from hpcrnot.simulation.points import Point, unquoted
from hpcrnot.storage.files import aside, put_in_place, writing
from hpcrnot.storage.result import open_result

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


@dataclass(frozen=True, eq=False)
class Row:
    point: Point
    status: str  # "finished", "unfinished" or "failed"
    numbers: dict[str, float] = field(default_factory=dict)  # only a finished point has any
    error: str = ""


def finished_result(point: Point, directory: Path) -> Result | None:
    """With the point's job in place of the stored one, whose [spectrum] may be an earlier one."""
    try:
        result = open_result(directory / point.name, warn=lambda _: None)
    except InputError:
        return None
    if point.job is None or not result.complete or len(result.time) != point.job.samples:
        return None
    return replace(result, job=point.job)


def summarise(points: Sequence[Point], directory: Path, errors: Mapping[str, str]) -> list[Row]:
    rows = []
    for point in points:
        if point.name in errors:
            rows.append(Row(point, "failed", error=errors[point.name]))
        elif result := finished_result(point, directory):
            rows.append(Row(point, "finished", _final_numbers(result)))
        else:
            rows.append(Row(point, "unfinished"))
    return rows


def number_names(rows: Iterable[Row]) -> list[str]:
    return list({name: None for row in rows for name in row.numbers})


def write_table(path: Path, keys: Sequence[str], rows: Sequence[Row]) -> None:
    names = number_names(rows)
    with writing(path):
        with aside(path).open("w", newline="", encoding="utf-8", errors="backslashreplace") as stream:
            table = csv.writer(stream)
            table.writerow([*map(_as_text, keys), "status", *names, "directory", "error"])
            for row in rows:
                values = [_as_text(unquoted(value)) for value in row.point.values]
                numbers = [f"{row.numbers[name]:.12g}" if name in row.numbers else "" for name in names]
                table.writerow([*values, row.status, *numbers, _as_text(row.point.name), _as_text(row.error)])
        put_in_place(path)


def _final_numbers(result: Result) -> dict[str, float]:
    numbers = {"ground_energy": result.ground_energy, "time": result.time[-1], "norm": result.norm[-1]}
    if (ionisation := result.optional("ionisation")) is not None:
        numbers |= zip(("bound", "single", "double"), ionisation[-1], strict=True)
    numbers |= {"frame_time": result.density_time[-1], "energy": result.energy[-1]}
    if (entropy := result.optional("entropy")) is not None:
        numbers["entropy"] = entropy[-1]
    if (populations := result.optional("populations")) is not None:
        numbers |= {f"population_{level}": share for level, share in enumerate(populations[-1])}
    return {name: float(value) for name, value in numbers.items()}


def _as_text(text: str) -> str:
    """A spreadsheet would run a cell like -2/sqrt(x^2+1) as a formula, but not behind an apostrophe."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text) else text
