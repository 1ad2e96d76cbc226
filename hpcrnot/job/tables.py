"""Tables of numbers as people and spreadsheets save them. What could be read in two ways is refused."""

import csv
import re
from pathlib import Path

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.job.headers import Columns, read_header
from hpcrnot.job.text import read_text
from hpcrnot.job.units import excerpt
from hpcrnot.job.values import LARGEST

MAX_TABLE_MIB = 16
MIN_ROWS = 4  # of a cubic spline

_DELIMITERS = (";", "|", ",", " ")  # the last stands for any run of spaces and tabs
_COMMENT = re.compile(r"#|!|//|(?<!\S)%")
# Fortran writes 1.0D-3, and leaves the letter out of 1.0-100.
_NUMBER = re.compile(r"([+-]?(?:\d++(?:[.,]\d*)?|[.,]\d+))(?:[ed]([+-]?\d+)|([+-]\d{3}))?", re.I | re.A)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")

Row = tuple[int, list[str]]  # a line's number and its cells


def read_table(path: Path, columns: Columns) -> RealArray:
    """Shape (rows, 2), in atomic units. Raises ValueError with the line and the cause."""
    notes, delimiter, rows = _split(read_text(path, MAX_TABLE_MIB))
    first, cells = rows[0]
    filled = [index for index, cell in enumerate(cells) if cell]
    picked, factors = read_header(notes, first, len(filled), delimiter, columns)
    for line, cells in rows:
        if (here := [index for index, cell in enumerate(cells) if cell]) != filled:
            raise ValueError(
                f"line {line}: has {len(here)} values, in other columns than the {len(filled)} of line {first}"
            )
    rows = [(line, [cells[filled[index]] for index in picked]) for line, cells in rows]
    if len(rows) < MIN_ROWS:
        raise ValueError(f"has {len(rows)} rows of numbers, and a spline needs at least {MIN_ROWS}")
    _check_decimal_marks(rows)
    table = np.array([[_number(cell, line) for cell in cells] for line, cells in rows]) * factors
    _check_order(table[:, 0], rows, columns)
    return table


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.replace('"', "").split()
    cells = (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if '"' in line else line.split(delimiter)
    )
    return [cell.strip() for cell in cells]


def _delimiter(line: str) -> str | None:
    """The one that parts this line into two or more numbers."""
    for delimiter in _DELIMITERS:
        cells = [cell for cell in _cells(line, delimiter) if cell]
        if len(cells) > 1 and all(map(_NUMBER.fullmatch, cells)):
            return delimiter
    return None


def _split(text: str) -> tuple[list[tuple[int, str, bool]], str, list[Row]]:
    """The lines of words (number, text, whether a comment), the delimiter, and the rows from the first of numbers."""
    notes: list[tuple[int, str, bool]] = []
    rows: list[Row] = []
    delimiter = None
    for number, line in enumerate(text.replace("−", "-").split("\n"), start=1):
        if len(line) > 10_000:
            raise ValueError(f"line {number}: is longer than the limit of 10000 characters; write one row a line")
        content, *comment = _COMMENT.split(line, maxsplit=1)
        if content.strip(' \t,;|"'):
            delimiter = delimiter or _delimiter(content)
            if delimiter:
                rows.append((number, _cells(content, delimiter)))
            else:
                notes.append((number, content, False))
        if comment and comment[0].strip(' \t,;|"#-='):
            notes.append((number, comment[0].lstrip("#%!"), True))
    if delimiter is None:
        raise ValueError("has no line with two numbers; it needs two columns, parted by commas, semicolons or spaces")
    _check_lost_rows([(number, text) for number, text, comment in notes if not comment], rows[0], delimiter)
    return notes, delimiter, rows


def _check_lost_rows(titles: list[tuple[int, str]], first: Row, delimiter: str) -> None:
    """A damaged first row must not pass for a title."""
    for number, text in titles:
        cells = [cell for cell in _cells(text, delimiter) if cell]
        numeric = [bool(_NUMBER.fullmatch(cell)) for cell in cells]
        suspect = any(numeric) if number == titles[-1][0] else any(numeric[:1])
        if suspect and len(cells) <= len(first[1]) and (numeric[0] or not re.match(r"[^\W\d]{4}", cells[0])):
            raise ValueError(
                f"line {number}: {excerpt(text.strip())} is not a whole row of numbers; if it is a title, begin it with #"
            )


def _number(cell: str, line: int) -> float:
    match = _NUMBER.fullmatch(cell)
    if not match:
        raise ValueError(f"line {line}: {excerpt(cell)} is not a finite number")
    value = float(f"{match[1].replace(',', '.')}e{match[2] or match[3] or 0}")
    if abs(value) > LARGEST:
        raise ValueError(f"line {line}: {excerpt(cell)} is beyond the limit of ±{LARGEST:g}")
    return value


def _check_decimal_marks(rows: list[Row]) -> None:
    """1,234 is a decimal fraction only if another number shows that commas are decimal marks here."""
    commas, points = ([(line, cell) for line, cells in rows for cell in cells if mark in cell] for mark in ",.")
    if commas and points:
        (line, cell), (other_line, other) = commas[0], points[0]
        raise ValueError(
            f"line {line}: {excerpt(cell)} has a comma, and {excerpt(other)} in line {other_line} has a point; "
            "use one decimal mark, and nothing between thousands"
        )
    if commas and all(_THOUSANDS.fullmatch(cell) for _, cell in commas):
        line, cell = commas[0]
        raise ValueError(f"line {line}: the comma in {cell} may mark decimals or thousands; write decimal points")


def _check_order(abscissae: RealArray, rows: list[Row], columns: Columns) -> None:
    faults = np.flatnonzero(np.diff(abscissae) <= 0)
    if len(faults):
        (earlier, before), (line, cells) = rows[faults[0]], rows[faults[0] + 1]
        repeated = abscissae[faults[0]] == abscissae[faults[0] + 1]
        fault = "repeats the value" if repeated else f"is below the {before[0]}"
        name = columns[0].names[0]
        raise ValueError(
            f"line {line}: {name} = {cells[0]} {fault} of line {earlier}; {name} must rise from row to row"
        )
