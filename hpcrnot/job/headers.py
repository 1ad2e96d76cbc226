"""What the words above a table say about its columns: which is which, and their units."""

import re
import unicodedata
from dataclasses import dataclass

from hpcrnot.job import units


@dataclass(frozen=True)
class Column:
    names: tuple[str, ...]  # in lower case; the first is used in messages
    dimension: units.Dimension


Columns = tuple[Column, Column]
Note = tuple[int, str, bool]  # a line's number, its words, and whether they are a comment

_POSITION = Column(("x", "r", "position", "distance"), units.LENGTH)
# By the job's key.
COLUMNS: dict[str, Columns] = {
    "potential_file": (_POSITION, Column(("v", "potential", "energy"), units.ENERGY)),
    "interaction_file": (
        Column(("r", "x", "distance", "separation"), units.LENGTH),
        Column(("w", "v", "interaction", "energy"), units.ENERGY),
    ),
    "file": (Column(("t", "time"), units.TIME), Column(("e", "field", "electric", "efield"), units.FIELD)),
}

_ARGUMENT = re.compile(r"(?<=\w)\( ?[xrt] ?\)", re.IGNORECASE)  # as in V(x)
_BRACKETED = r"[(\[{]\s*(?:in )?([^)\]}]*?)\s*[)\]}]"
# What looks like a unit, known or not. One that is not known must not pass for a part of a column's name.
_UNIT_LIKE = re.compile(
    r"[zafpnuµμmckMGT]?(s|sec|m|e?V|J|V[cnm]?m)([/_].*)?|A|ang\w*|k?cal.*"
    r"|(?i:.*(seconds?|met(er|re)s?|volts?)|[aå]ngstr\w*|(femto|atto|pico)\w*|rydbergs?|hartrees|bohrs)"
)
_SCALE = re.compile(r"(?<![\w.])(\d[\d.]*[eE][+-]?\d|10{2,}|10\s*(\^|\*\*))")  # as in "E x 1000"
# What other programs write in place of a field or a potential.
_OTHER_QUANTITY = re.compile(r"(?i)(a|i|vector|intensity|envelope|force)(?![^\W\d_])")
# Cells of a header with single spaces between them: a name keeps the unit that follows it.
_WORD = re.compile(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]]|\s+(?:in|/)\s+\S+)*|[(\[][^)\]]*[)\]]')


def read_header(
    notes: list[Note], first: int, count: int, delimiter: str, columns: Columns
) -> tuple[list[int], list[float]]:
    """Which two of the `count` columns to take, and the factors to atomic units. The rows begin in line `first`."""
    notes = [(line, unicodedata.normalize("NFKC", text), comment) for line, text, comment in notes]
    headers = _headers([note for note in notes if note[0] < first], count, delimiter, columns)
    picked = _pick(headers, first, count, columns)
    for line, cells in headers:
        _check_headings([cells[index] for index in picked], columns, line)
    factors = []
    for index, column in zip(picked, columns, strict=True):
        found = {size: line for line, cells in headers if (size := _factor(cells[index], column, line))}
        if len(found) > 1:
            raise ValueError(f"lines {' and '.join(map(str, found.values()))}: give two units for {column.names[0]}")
        if not found:
            _check_stray_units(notes, columns, column)
        factors.append(next(iter(found), 1.0))
    return picked, factors


def _header_cells(text: str, count: int, delimiter: str, columns: Columns) -> list[str] | None:
    """A comment need not use the table's delimiter."""
    splits = [text.split(mark) for mark in (delimiter.replace(" ", "\t"), "\t", ";", ",")]
    splits += [re.split(r"\s{2,}", text), _WORD.findall(text)]
    if _names(text.strip(), columns[0]):  # names of several words, as in: Time (fs) Electric field (V/m)
        splits.append(re.split(rf"(?i)\s(?=(?:{'|'.join(columns[1].names)})\b)", text, maxsplit=1))
    for split in splits:
        cells = [cell for cell in (cell.strip(" \t\"',;") for cell in split) if cell]
        if len(cells) == count - 1 and len(split) == count and not split[0].strip(' "'):
            return ["", *cells]  # the nameless index that pandas and R write
        if len(cells) == count:
            return cells
    return None


def _names(cell: str, column: Column) -> bool:
    word = re.match(r"[^\W\d_]*", cell.lower())
    return word is not None and word[0] in column.names


def names_both(cells: list[str], columns: Columns) -> bool:
    return all(any(_names(cell, column) for cell in cells) for column in columns)


def _headers(notes: list[Note], count: int, delimiter: str, columns: Columns) -> list[tuple[int, list[str]]]:
    """The lines that name a column or give units, and the last line above the rows unless it is a comment."""
    headers = []
    for line, text, comment in notes:
        if cells := _header_cells(text, count, delimiter, columns):
            measures = any(column.dimension.factor(cell.strip("()[]")) for cell in cells for column in columns)
            last = line == notes[-1][0] and (not comment or any(_names(cell, columns[0]) for cell in cells))
            if names_both(cells, columns) or measures or last:
                headers.append((line, cells))
    return headers


def _pick(headers: list[tuple[int, list[str]]], first: int, count: int, columns: Columns) -> list[int]:
    for _, cells in reversed(headers):
        left, right = ([i for i, cell in enumerate(cells) if _names(cell, column)] for column in columns)
        if len(left) == len(right) == 1:
            return left + right
        if count == 2 and (left == [1] or right == [0]):
            return [1, 0]
    if count > 2:
        raise ValueError(
            f"line {first}: has {count} columns, and no header says which one is {columns[0].names[0]} and which "
            f"{columns[1].names[0].upper()}; keep two columns (decimal commas need semicolons or tabs between them)"
        )
    return [0, 1]


def _check_headings(cells: list[str], columns: Columns, line: int) -> None:
    """Refuse the headings that would otherwise pass for a plain name, and so for atomic units."""
    named = [_names(cell, column) for cell, column in zip(cells, columns, strict=True)]
    measured = [column.dimension.factor(cell.strip("()[]")) for cell, column in zip(cells, columns, strict=True)]
    if named[0] and _OTHER_QUANTITY.match(cells[1]) and not measured[1]:
        raise ValueError(
            f"line {line}: the column {units.excerpt(cells[1])} does not seem to hold "
            f"{columns[1].names[0].upper()}, the {columns[1].dimension.name}; convert it, or rename it if it does"
        )
    for cell, column, is_name, size in zip(cells, columns, named, measured, strict=True):
        if is_name and _SCALE.search(cell):
            raise ValueError(f"line {line}: the heading {units.excerpt(cell)} has a scale factor; multiply it in")
        if any(measured) and cell and not size and not is_name:
            raise _no_unit(cell, cell, column, line)


def _no_unit(unit: str, cell: str, column: Column, line: int) -> ValueError:
    return ValueError(
        f"line {line}: {units.excerpt(unit)} in the heading {units.excerpt(cell)} is not a unit of "
        f"{column.dimension.name}; use {', '.join(column.dimension.units)}"
    )


def _factor(cell: str, column: Column, line: int) -> float | None:
    """From "t (fs)", "t [fs]", "t / fs", "t in fs", "t_fs", "t fs" or "fs"."""
    text = _ARGUMENT.sub("", cell).replace("_per_", "/").strip()
    if size := column.dimension.factor(text):
        return size
    if marked := re.search(_BRACKETED, text) or re.fullmatch(r"(?:[^/_ ]+ ?/|.* in )\s*(.+)", text):
        endings = [marked[1]]
    else:
        endings = [text[gap.end() :] for gap in re.finditer("[ _,:-]+|(?<=[a-z]{2})(?=[A-Z])", text)]
    for ending in endings:
        if size := column.dimension.factor(ending):
            return size
        if marked or _UNIT_LIKE.fullmatch(ending):
            break
    else:
        if len(text) < 2 or not _UNIT_LIKE.fullmatch(text):
            return None
        ending = text
    raise _no_unit(ending, cell, column, line)


def _check_stray_units(notes: list[Note], columns: Columns, column: Column) -> None:
    """A unit in a title or a comment may be meant for a column, unless it belongs to a number ("a 5 fs pulse")."""
    for line, text, _ in notes:
        for word in re.finditer(r"(\d\s*|\bin |[(\[=:]\s*)?((?:[^\W\d_]|/)+)", text):
            lead, size = word[1] or "", column.dimension.factor(word[2].strip("/"))
            english = word[2].lower() in ("as", "s", "m", "pm", "ha") and not lead
            known = any(other.dimension.factor(word[2]) for other in columns)
            strange = (
                lead and not lead[0].isdigit() and not known and len(word[2]) > 1 and _UNIT_LIKE.fullmatch(word[2])
            )
            if strange or (size not in (None, 1.0) and not lead[:1].isdigit() and not english):
                example = ", ".join(f"{c.names[0]} ({word[2] if size and c is column else 'a.u.'})" for c in columns)
                raise ValueError(
                    f"line {line}: mentions {word[2]}, and the header gives no unit for {column.names[0]}; "
                    f"put the units in a header, like: {example}"
                )
