"""Which keys differ between two jobs."""

import math
from typing import Any

import numpy as np

from hpcrnot.job.functions import PythonFunction
from hpcrnot.job.keys import LATE_DEFAULTS
from hpcrnot.job.settings import TABLES, Job
from hpcrnot.job.shells import orbitals_by_m
from hpcrnot.job.tables.layout import companions

_UNSET_MEANS = {"interpolation": "spline", "quantity": "E"}
# Each edition of CODATA moves a value that was given with a unit by about 1e-9, and a run must resume all the same.
_SAME = 1e-8


def _values(job: Job) -> dict[str, Any]:
    """By dotted key. A table counts by its content: its file may have moved, or changed in place."""
    tables = {name: getattr(job, name) for name in TABLES} | {f"pulse.{i}": pulse for i, pulse in enumerate(job.pulses)}
    values = {f"{name}.{key}": value for name, table in tables.items() for key, value in table}
    if job.method.orbitals:
        values["method.orbitals"] = orbitals_by_m(job)  # 5 and [3, 1] are the same
    for file in job.tables:
        for name, default in _UNSET_MEANS.items():
            values |= {key: None for key in companions(file, (name,)) if values[key] == default}
    return values | job.tables


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.shape(first) == np.shape(second) and np.allclose(first, second, rtol=_SAME, atol=0)
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=_SAME)
    if isinstance(first, tuple) and isinstance(second, tuple):
        return len(first) == len(second) and all(map(_same, first, second))
    return first == second


def differences(a: Job, b: Job) -> list[str]:
    """The dotted keys, as `--set` takes them."""
    first, second = _values(a), _values(b)
    keys = [key for key in first | second if not _same(first.get(key), second.get(key))]
    # Columns and units that lead to the same numbers are two ways to say one thing.
    idle = {key for file in a.tables if file not in keys for key in companions(file, ("columns", "units"))}
    keys = [key for key in keys if key not in idle]
    # Both are the default, which one of the jobs has not yet looked up.
    unresolved = {key for key in LATE_DEFAULTS if key in a.derived & b.derived and None in (first[key], second[key])}
    keys = [key for key in keys if key not in unresolved]
    lone = max(len(a.pulses), len(b.pulses)) == 1
    return [key.replace("pulse.0.", "pulse.") if lone else key for key in keys]


def physics_differences(a: Job, b: Job) -> list[str]:
    """Those that change the problem, and not only how well it is solved: the atom, the pulses, the initial state."""
    return [key for key in differences(a, b) if key.startswith(("atom.", "pulse.", "initial."))]


def python_function_keys(job: Job) -> list[str]:
    return [key for key, value in _values(job).items() if isinstance(value, PythonFunction)]
