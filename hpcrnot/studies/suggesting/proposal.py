"""What the user gave, with the keys that have been chosen so far and the reason for each."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
import tomli_w

from hpcrnot.arrays import RealArray
from hpcrnot.errors import InputError
from hpcrnot.job.building import build_job
from hpcrnot.job.keys import copied, pulse_tables, rivals
from hpcrnot.job.offers import Changes
from hpcrnot.job.settings import TABLES, Draft, Job
from hpcrnot.system import System, build_system

Rung = TypeVar("Rung")
_COMMENT_COLUMN, _MANY_DIGITS = 24, 1e6
_ROUND = (1.0, 1.1, 1.2, 1.4, 1.6, 1.8, 2.0, 2.2, 2.5, 2.8, 3.2, 3.6, 4.0, 4.5, 5.0, 5.6, 6.3, 7.0, 8.0, 9.0)


class Proposal:
    def __init__(self, given: Draft, name: str, source: str, tables: Mapping[str, RealArray]) -> None:
        self.given: Draft = copied({**given, "derived": {}})
        self._name, self._source, self.tables = name, source, tables
        self.values: dict[str, Any] = {}  # with those that only stand in until they are chosen
        self.reasons: dict[str, str] = {}
        self.warnings: list[str] = []

    def is_open(self, dotted: str) -> bool:
        """Whether the user has set neither that key nor one that takes its place."""
        table, key = dotted.split(".")
        return self.given[table].keys().isdisjoint([key, *rivals(table, key)])

    def choose(self, changes: Changes, reason: str) -> None:
        for key in filter(self.is_open, changes):
            self.values[key], self.reasons[key] = changes[key], reason

    def draft(self, changes: Changes | None = None) -> Draft:
        """The `changes` yield to the user's keys, as all chosen values do. None leaves a key out."""
        draft = copied(self.given)
        chosen = {key: value for key, value in {**self.values, **(changes or {})}.items() if self.is_open(key)}
        for dotted, value in chosen.items():
            table, key = dotted.split(".")
            draft[table][key] = value
        return {table: {key: value for key, value in own.items() if value is not None} for table, own in draft.items()}

    def chosen(self) -> Changes:
        """All that was added to the user's keys. It holds no Python function, so it can be sent to other ranks."""
        whole = {f"{table}.{key}": value for table, own in self.draft().items() for key, value in own.items()}
        return {dotted: value for dotted, value in whole.items() if dotted in self.values or dotted in self.reasons}

    def job(self, changes: Changes | None = None) -> Job:
        return self.built(self.draft(changes))

    def built(self, draft: Draft) -> Job:
        return build_job(draft, self._name, self._source, self.tables)

    def system(self, changes: Changes | None = None) -> System:
        return build_system(self.job(changes))

    def text(self) -> str:
        """The job file. The user's values stay as they were given, with their units."""
        draft, blocks = self.draft(), []
        pulses, later = pulse_tables(draft), list(TABLES).index("method")
        for table in ("parameters", *list(TABLES)[:later], *pulses, *list(TABLES)[later:]):
            if draft[table]:
                header = f"[{table}]" if table not in pulses else "[pulse]" if len(pulses) == 1 else "[[pulse]]"
                blocks.append("\n".join([header, *self._lines(table, draft[table])]) + "\n")
        return "\n".join(blocks)

    def _lines(self, table: str, entries: Mapping[str, Any]) -> Iterator[str]:
        for key, value in entries.items():
            line = tomli_w.dumps({key: _plain(value)}).rstrip()
            if isinstance(value, float) and abs(value) >= _MANY_DIGITS:
                line = f"{key} = {np.format_float_scientific(value, trim='-').replace('e+', 'e')}"
            elif key in ("orbitals", "jumps"):  # a list of numbers stays on the line of its comment
                line = f"{key} = {_plain(value)!r}"
            reason = self.reasons.get(f"{table}.{key}")
            yield f"{line:{_COMMENT_COLUMN - 1}} # {reason}" if reason else line


def _plain(value: Any) -> Any:
    """A value of a job that was built in Python, as TOML can hold it."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple):
        return [_plain(one) for one in value]
    return "<a Python function>" if callable(value) else value if isinstance(value, int | float) else str(value)


def round_numbers(low: float, high: float) -> list[float]:
    """Twenty to a decade, from the first at or above `low` to the first at or above `high`."""
    decades = range(math.floor(math.log10(low)), math.floor(math.log10(max(low, high))) + 2)
    numbers = [float(f"{digits}e{decade}") for decade in decades for digits in _ROUND]
    first, last = (bisect_left(numbers, end * (1 - 1e-9)) for end in (low, max(low, high)))
    return numbers[first : last + 1]


def round_up(value: float) -> float:
    return round_numbers(value, value)[0] if value > 0 else 0.0


def first_that(holds: Callable[[Rung], bool], ladder: Sequence[Rung]) -> Rung | None:
    """A rung that holds, next to a lower one that does not. The costly high ones are tried last."""

    def tried(place: int) -> bool:
        with suppress(InputError):
            return holds(ladder[place])
        return False

    failed, place = -1, 0
    while not tried(place):
        if place == len(ladder) - 1:
            return None
        failed, place = place, min(place + min(place + 2, 6), len(ladder) - 1)
    return ladder[failed + 1 + bisect_left(range(failed + 1, place), True, key=tried)]
