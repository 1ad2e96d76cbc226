"""Which keys differ between two jobs."""

from typing import Any

from hpcrnot.job.layout import companions
from hpcrnot.job.settings import TABLES, Job

_UNSET_MEANS = {"interpolation": "spline", "quantity": "E"}


def _values(job: Job) -> dict[str, Any]:
    """By dotted key. A table counts by its content: its file may have moved, or changed in place."""
    tables = {name: getattr(job, name) for name in TABLES} | {f"pulse.{i}": pulse for i, pulse in enumerate(job.pulses)}
    values = {f"{name}.{key}": value for name, table in tables.items() for key, value in table}
    for file in job.tables:
        for name, default in _UNSET_MEANS.items():
            values |= {key: None for key in companions(file, (name,)) if values[key] == default}
    return values | {key: table.tobytes() for key, table in job.tables.items()}


def differences(a: Job, b: Job) -> list[str]:
    """The dotted keys, as `--set` takes them."""
    first, second = _values(a), _values(b)
    keys = [key for key in first | second if first.get(key) != second.get(key)]
    # Columns and units that lead to the same numbers are two ways to say one thing.
    idle = {key for file in a.tables if file not in keys for key in companions(file, ("columns", "units"))}
    keys = [key for key in keys if key not in idle]
    if "time.step" in a.derived & b.derived and None in (a.time.step, b.time.step):
        keys = [key for key in keys if key != "time.step"]  # both are the default, which one has not yet looked up
    lone = max(len(a.pulses), len(b.pulses)) == 1
    return [key.replace("pulse.0.", "pulse.") if lone else key for key in keys]


def physics_differences(a: Job, b: Job) -> list[str]:
    """Those that change the problem, and not only how well it is solved: the atom, the pulses, the initial state."""
    return [key for key in differences(a, b) if key.startswith(("atom.", "pulse.", "initial."))]
