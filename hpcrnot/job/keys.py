"""The names in a job: their spelling, which of them exclude each other, and `--set`."""

import copy
import difflib
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from hpcrnot.errors import InputError
from hpcrnot.job.defaults import DEFAULTS
from hpcrnot.job.offers import Changes, MethodSettings, other_solvers_keys
from hpcrnot.job.parameters import parameter_name, used_names
from hpcrnot.job.settings import (
    TABLES,
    AtomSettings,
    DeltaKick,
    Draft,
    FieldFile,
    FieldFormula,
    Wave,
    other_geometries_keys,
)
from hpcrnot.job.tables.layout import companions
from hpcrnot.job.units import excerpt

MAX_PULSES = 1000

KEYS = {name: list(table.model_fields) for name, table in TABLES.items()} | {
    "pulse": [
        "wavelength",
        *{key: 0 for kind in (Wave, DeltaKick, FieldFile, FieldFormula) for key in kind.model_fields},
    ],
    "parameters": [],  # the user chooses its keys
    "derived": [key.split(".")[1] for key in DEFAULTS],
}

_WAVE = ("wavelength", *(key for key in Wave.model_fields if key not in ("delay", "peak")))
# Each entry lists groups of keys, of which a table may use only one.
RIVALS: dict[str, list[list[tuple[str, ...]]]] = {
    "atom": [
        [("nuclear_charge", "nuclear_softening"), ("potential",), ("potential_file", *companions("potential_file"))],
        [("electron_softening",), ("interaction",), ("interaction_file", *companions("interaction_file"))],
    ],
    "pulse": [
        [_WAVE, ("kick",), ("file", *companions("file")), ("field", "duration")],
        [("omega",), ("wavelength",)],
        [("cycles",), ("fwhm",)],
        [("delay",), ("peak",)],
    ],
    "initial": [[("level",), ("run",)]],
    "time": [[("end",), ("free",)]],
}
PATH_KEYS = ("potential_file", "interaction_file", "file", "run")


def rivals(table: str, key: str) -> list[str]:
    """The keys that cannot stand beside `key`."""
    choices = [groups for groups in RIVALS.get(table.split(".")[0], []) if any(key in group for group in groups)]
    return [other for groups in choices for group in groups if key not in group for other in group]


def shown(draft: Draft, table: str, key: str) -> str:
    """A key as the user would set it: a lone pulse needs no number."""
    return f"pulse.{key}" if table == "pulse.0" and "pulse.1" not in draft else f"{table}.{key}"


def _plain(name: object) -> str:
    return re.sub(r"[ -]", "_", str(name).strip().lower()).replace("ionization", "ionisation")


def _unknown(name: str, table: str | None, source: str) -> InputError:
    """Names the nearest known key: the same name in another table, else a like one here, else a like one anywhere."""
    tables = {key: f"[{key}]" for key in KEYS if key != "derived"}
    here = {key: f"{table}.{key}" for key in KEYS[table]} if table else tables
    anywhere = {key: f"{other}.{key}" for other in ["pulse", *reversed(TABLES)] for key in KEYS[other]}
    hint = f"the known ones are {', '.join(here)}"
    for known, cutoff in ((anywhere, 1.0), (here, 0.6), (anywhere, 0.75)):
        if nearest := difflib.get_close_matches(name[:60], known, n=1, cutoff=cutoff):
            hint = f"did you mean {known[nearest[0]]}?"
            break
    label = excerpt(f"{table}.{name}" if table else name)[1:].removesuffix("'")
    return InputError(f"{source}: {label}: unknown {'key' if table else 'table or key'}; {hint}")


def _known(name: object, table: str | None, source: str) -> str:
    """The proper name of a key in this table, or of a table."""
    if table == "parameters":
        try:
            return parameter_name(name)
        except ValueError as error:
            raise InputError(f"{source}: parameters.{excerpt(str(name))[1:-1]}: {error}") from None
    if (key := _plain(name)) not in (KEYS[table] if table else KEYS):
        raise _unknown(key, table, source)
    return key


def _spelled(given: object, table: str | None, source: str) -> dict[str, Any]:
    """The entries of a table, or of the whole job, under their proper names."""
    if not isinstance(given, Mapping):
        raise InputError(f"{source}: {table or 'the job'}: must be a table of keys, not {excerpt(given)}")
    entries: dict[str, Any] = {}
    for name, value in given.items():
        if (key := _known(name, table, source)) in entries:
            raise InputError(f"{source}: {f'{table}.' if table else ''}{key}: is given twice, in two spellings")
        entries[key] = value
    return {key: value for key, value in entries.items() if value is not None}


def draft_from(tables: object, source: str) -> Draft:
    """A copy with known names alone, in lower case, and with a table for each pulse."""
    given = _spelled(tables, None, source)
    pulses = given.pop("pulse", [])
    pulses = pulses if isinstance(pulses, list | tuple) else [pulses]
    if len(pulses) > MAX_PULSES:
        raise InputError(f"{source}: pulse: {len(pulses)} pulses are more than the limit of {MAX_PULSES}")
    draft = {name: _spelled(given.get(name, {}), name, source) for name in [*TABLES, "parameters", "derived"]}
    for table, key in (dotted.split(".") for dotted in DEFAULTS):
        # A stored default stands twice. If the two differ it has been edited, and is the user's own.
        if key in draft["derived"]:
            del draft[table if draft[table].get(key) == draft["derived"][key] else "derived"][key]
    if "photoelectrons" in given:  # the table alone asks for the spectra
        draft["photoelectrons"].setdefault("levels", 1)
    return copied(draft | {f"pulse.{index}": _spelled(pulse, "pulse", source) for index, pulse in enumerate(pulses)})


def copied(draft: Draft) -> Draft:
    """A draft with lists and arrays of its own, since a job outlives what its user does to them."""
    return {
        table: {key: value if callable(value) else copy.copy(value) for key, value in entries.items()}
        for table, entries in draft.items()
    }


def pulse_tables(draft: Iterable[str]) -> list[str]:
    return [table for table in draft if table.startswith("pulse.")]


def _value(text: str) -> Any:
    """TOML, or else a bare string; None for nothing at all."""
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        return text.strip() or None
    return value


def _place(draft: Draft, dotted: str, source: str) -> tuple[str, str]:
    """The table and the key that a setting names."""
    table, *middle = (_plain(part) for part in dotted.split("."))
    if table not in KEYS or table == "derived":
        raise _unknown(table, None, source)
    numbered = table == "pulse" and len(middle) == 2 and re.fullmatch("[0-9]{1,6}", middle[0])
    if len(middle) != 1 and not numbered:
        raise InputError(f"{source}: {excerpt(dotted)}: name a table and a key, like grid.points or pulse.1.delay")
    key = _known(dotted.rpartition(".")[2], table, source)
    if table != "pulse":
        return table, key
    count = len(pulse_tables(draft))
    if not numbered and count > 1:
        raise InputError(f"{source}: pulse.{key}: the job has {count} pulses; say which, like pulse.0.{key}")
    index = int(middle[0]) if numbered else 0
    if index > count or index >= MAX_PULSES:
        raise InputError(f"{source}: pulse.{index}.{key}: pulses count from 0, and the job has {count}")
    return f"pulse.{index}", key


def _check_parameters_used(draft: Draft, done: set[str], source: str) -> None:
    """A mistyped name would leave the job as it is, and make all the points of a scan the same."""
    used = used_names({table: entries for table, entries in draft.items() if table != "parameters"})
    for name in draft["parameters"]:
        if f"parameters.{name}" in done and name not in used:
            others = f"they use {', '.join(sorted(used))}" if used else "write its name in one of them"
            raise InputError(f"{source}: parameters.{name}: none of the job's expressions uses it; {others}")


def parsed_settings(settings: Sequence[str], source: str) -> list[tuple[str, Any]]:
    """The key and the value of each text of `--set`."""
    changes = []
    for setting in [settings] if isinstance(settings, str) else settings:
        dotted, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"{source}, --set: {excerpt(setting)}: write KEY=VALUE, like grid.points=1000")
        value, is_path = _value(text), _plain(dotted.rpartition(".")[2]) in PATH_KEYS
        changes.append((dotted, text.strip() or None if is_path and not isinstance(value, str) else value))
    return changes


def settings_texts(changes: Changes) -> list[str]:
    """Changes to numbers, lists of them and names, as `--set` takes them."""
    return [f"{key}={value}".replace(" ", "") for key, value in changes.items()]


def apply_changes(draft: Draft, changes: Iterable[tuple[str, Any]], source: str) -> set[str]:
    """Changes `draft`, and returns the keys that were set. A change drops the job's keys that it contradicts."""
    source, kept = f"{source}, --set", draft["derived"]
    done: set[str] = set()
    changed: list[str] = []

    def drop(*keys: str) -> None:
        for table, key in (dotted.rsplit(".", 1) for dotted in keys if dotted not in done):
            draft[table].pop(key, None)

    for dotted, value in changes:
        table, key = _place(draft, dotted, source)
        entries = draft.setdefault(table, {})
        if entries.get(key, kept.get(key) if f"{table}.{key}" in DEFAULTS else None) != value:
            changed.append(f"{table}.{key}")
        done.add(f"{table}.{key}")
        if value is None:
            entries.pop(key, None)
            continue
        entries[key] = value
        drop(*(f"{table}.{rival}" for rival in rivals(table, key)))
    _check_parameters_used(draft, done, source)
    for table in pulse_tables(draft):
        if f"{table}.envelope" in done and _plain(draft[table].get("envelope")) == "gaussian":
            drop(f"{table}.ramp_cycles")
    if "photoelectrons.levels" in done and "levels" not in draft["photoelectrons"]:  # its removal turns them off
        drop(*(f"photoelectrons.{key}" for key in draft["photoelectrons"]))
    if draft["photoelectrons"]:
        draft["photoelectrons"].setdefault("levels", 1)
    else:
        for key in ("momentum", "points", "angles"):
            kept.pop(key, None)
    if "method.name" in done:
        drop(*other_solvers_keys(_plain(draft["method"].get("name", MethodSettings().name))))
    if "atom.dimensions" in done:
        drop(*other_geometries_keys(draft["atom"].get("dimensions", AtomSettings().dimensions)))
    for dotted, default in DEFAULTS.items():
        if dotted in done or any(name.startswith(default.follows) for name in changed):
            kept.pop(dotted.split(".")[1], None)
    return done
