"""The public functions that are more than a name for an inner one. docs/python.md describes them."""

import numbers
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from hpcrnot.analysis import runs, spectra
from hpcrnot.analysis.record import Record
from hpcrnot.arrays import RealArray
from hpcrnot.cli.console import ConsoleReporter
from hpcrnot.errors import InputError, RunError
from hpcrnot.job.functions import PythonFunction
from hpcrnot.job.reading import job_from_dict, load_job
from hpcrnot.job.settings import Job
from hpcrnot.job.settings import Spectrum as SpectrumSettings
from hpcrnot.job.units import RATE, TIME, excerpt, parse_duration
from hpcrnot.job.writing import job_text
from hpcrnot.model.curves import finite
from hpcrnot.model.model import Model
from hpcrnot.parallel.borrowed import borrowed_world
from hpcrnot.result import Result
from hpcrnot.simulation import stationary
from hpcrnot.simulation.observers import Observer, Sample, every_sample
from hpcrnot.simulation.run import run_job
from hpcrnot.simulation.signals import StopSignals
from hpcrnot.storage.record import Series
from hpcrnot.storage.result import open_result

if TYPE_CHECKING:
    from hpcrnot.parallel.borrowed import Communicator
    from hpcrnot.parallel.world import World

AnyJob = Job | Mapping[str, Any] | str | os.PathLike[str]
Weight = Callable[[Any], ArrayLike]
Value = TypeVar("Value")

# The limit on BLAS threads is the whole process's, and MPI forbids two threads to make collective calls at once.
_ONE_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class Observable:
    """One real number for each sample. Made by `density_observable` or `pair_observable`."""

    name: str
    units: str
    _bind: Callable[[Model, "World"], Callable[[Sample], float]]

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or self.name == "occupations":  # a result has a place of its own for those
            raise InputError(f"{excerpt(self.name)} cannot name an observable")
        if not (isinstance(self.units, str) and self.units.isprintable() and self.units):
            raise InputError(
                f'observable {self.name}: units must be text like "bohr" or "1", not {excerpt(self.units)}'
            )

    def _observer(self, model: Model, world: "World") -> Observer:
        value = self._bind(model, world)
        return Observer((Series(self.name, self.units, every_sample(model)),), lambda sample: [value(sample)])


def density_observable(name: str, units: str, function: Callable[[float, RealArray, RealArray], float]) -> Observable:
    """Records `function(t, x, density)` at every sample. It is called on rank 0 alone."""
    _require_functions(name, function)

    def value(time: float, x: RealArray, density: RealArray) -> float:
        try:
            found = np.asarray(function(time, x.copy(), density.copy()))
        except Exception as error:
            raise RunError(f"observable {name}: fails at t = {time:g}: {error!r}") from error
        if found.shape or found.dtype.kind not in "biuf":
            raise RunError(f"observable {name}: must give one real number, and at t = {time:g} gives {excerpt(found)}")
        return float(found)

    def bind(model: Model, world: "World") -> Callable[[Sample], float]:
        interval, x = model.schedule.sample, model.grid.x
        return lambda sample: world.on_root(lambda: value(sample.number * interval, x, sample.density))

    return Observable(name, units, bind)


def pair_observable(name: str, units: str, first: Weight, second: Weight) -> Observable:
    """Records ∫∫ first(x₁) · second(x₂) · |Ψ|² dx₁ dx₂ at every sample. The weights are evaluated before the run."""
    _require_functions(name, first, second)

    def bind(model: Model, world: "World") -> Callable[[Sample], float]:
        x, functions = model.grid.x, {"first": first, "second": second}
        try:
            weights = np.stack(
                [finite(PythonFunction(key, function=one)(x), x, "x", f"{key} ") for key, one in functions.items()]
            )
        except ValueError as error:
            raise InputError(f"observable {name}: {error}") from error
        return lambda sample: sample.solver.pair_sums(weights)[0, 1]

    return Observable(name, units, bind)


def find_levels(job: AnyJob, count: int = 1, *, comm: "Communicator | None" = None) -> stationary.Levels:
    """The lowest `count` levels of the job's spin. All ranks of `comm` call it together."""
    with _working_on(comm) as world:
        with world.together():
            checked, count = _as_job(job), _whole_number("count", count)
        _require_agreement(world, checked, count=count)
        levels = stationary.find_levels(checked, world, count)
        if world.is_root:
            for text in levels.warnings:
                _warn(text, world)
    return levels


def run(
    job: AnyJob,
    directory: str | os.PathLike[str],
    *,
    observables: Iterable[Observable] = (),
    comm: "Communicator | None" = None,
    resume: bool = False,
    overwrite: bool = False,
    walltime: float | str | None = None,
    stop_at: float | str | None = None,
    progress: bool = False,
) -> Result:
    """What `hpcrnot run` does. All ranks of `comm` call it together, and each gets the result."""
    with _working_on(comm) as world:
        with world.together():
            checked, folder = _as_job(job), _checked("directory", Path, directory)
            own = _checked("observables", _observables, observables)
            options: dict[str, Any] = {
                "resume": bool(resume),
                "overwrite": bool(overwrite),
                "walltime": None if walltime is None else _checked("walltime", parse_duration, walltime),
                "stop_at": None if stop_at is None else _checked("stop_at", TIME.parse, stop_at),
            }
        names = [one.name for one in own]
        _require_agreement(world, checked, directory=folder, observables=names, stop_at=options["stop_at"])
        options = world.broadcast(options)  # a budget that each rank works out from its own clock may differ
        observers = [lambda model, one=one: one._observer(model, world) for one in own]
        with StopSignals() as signals, closing(_Reporter(world, progress)) as reporter:
            outcome = run_job(
                checked, folder, world, reporter=reporter, observers=observers, signals=signals, **options
            )
            # The loop has not seen a signal that came during its last sample or its closing checkpoint.
            heard_by_any = set().union(*world.all_gather(set(signals.heard)))
        result = world.on_root(lambda: open_result(folder))
        if world.is_root and outcome.stopped_by not in (None, "--stop-at"):
            _warn(f"{folder} was stopped by {outcome.stopped_by} at t = {outcome.time:g} of {outcome.end:g}", world)
    # The checkpoint is written, so the signal can now do what it would have done: a loop over runs must not go on.
    for number in (signal.SIGTERM, signal.SIGINT):
        if number in heard_by_any | signals.heard:
            signal.raise_signal(number)
    return result


def spectrum(
    source: Result | Record,
    kind: str | None = None,
    *,
    damping: float | str | None = None,
    window: str | None = None,
    padding: int = 1,
) -> spectra.Spectrum:
    """The spectrum of a run, by default as its job's [spectrum] says, or that of a record."""
    if not isinstance(source, Result | Record):
        raise InputError(f"source: must be a Result (see open_result) or a Record, not {excerpt(source)}")
    rate = None if damping is None else _checked("damping", RATE.parse, damping)
    given = {key: one for key, one in {"kind": kind, "damping": rate, "window": window}.items() if one is not None}
    settings = (source.job.spectrum if isinstance(source, Result) else SpectrumSettings()).model_copy(update=given)
    record = runs.record_of(source) if isinstance(source, Result) else source
    found = spectra.spectrum(record, **dict(settings), padding=_whole_number("padding", padding))
    if isinstance(source, Result):
        unfinished = f"{source.name} is unfinished: it has reached t = {source.time[-1]:g} of {source.job.duration:g}"
        for text in [unfinished] * (not source.complete) + runs.spectrum_doubts(source, settings):
            warnings.warn(text, stacklevel=2)
    return found


class _Reporter(ConsoleReporter):
    def __init__(self, world: "World", talks: bool) -> None:
        super().__init__()
        self._world, self._talks = world, talks

    def note(self, text: str) -> None:
        if self._talks:
            super().note(text)

    def progress(self, time: float, end: float, norm: float) -> None:
        if self._talks:
            super().progress(time, end, norm)

    def warn(self, text: str) -> None:
        _warn(text, self._world)


def _warn(text: str, world: "World") -> None:
    """Where warnings are errors, one raised on rank 0 alone would leave the others waiting. So it is only shown."""
    try:
        warnings.warn(text, stacklevel=3)
    except UserWarning as warning:
        if world.size == 1:
            raise
        warnings.showwarning(warning, UserWarning, "hpcrnot", 0)


@contextmanager
def _working_on(comm: "Communicator | None") -> Iterator["World"]:
    import_module("scipy.linalg")  # it brings a BLAS of its own, and only those that are loaded can be limited
    with _ONE_AT_A_TIME, borrowed_world(comm) as world, threadpool_limits(1, user_api="blas"):
        yield world


def _require_agreement(world: "World", job: Job, **arguments: object) -> None:
    """Ranks that work on different jobs would hang, or mix them into one wrong result."""
    own = {"job": (job_text(job), [table.tobytes() for table in job.tables.values()]), **arguments}
    first = world.broadcast(own)
    with world.together():
        for name in own:
            if own[name] != first[name]:
                raise InputError(f"{name}: differs between rank 0 and rank {world.rank}; all ranks must give the same")


def _as_job(job: AnyJob) -> Job:
    if isinstance(job, Job):
        return job
    if isinstance(job, str | os.PathLike):
        return load_job(os.fspath(job))
    return job_from_dict(job)


def _checked(name: str, convert: Callable[[Any], Value], given: object) -> Value:
    try:
        return convert(given)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: {error}") from None


def _whole_number(name: str, given: object) -> int:
    if not isinstance(given, numbers.Integral):
        raise InputError(f"{name}: must be a whole number, not {excerpt(given)}")
    return int(given)


def _observables(given: Iterable[Observable]) -> list[Observable]:
    found = list(given)
    if not all(isinstance(one, Observable) for one in found):
        raise ValueError("each must come from density_observable or pair_observable")
    return found


def _require_functions(name: str, *functions: object) -> None:
    for function in functions:
        if not callable(function):
            raise InputError(f"observable {name}: needs a function, not {excerpt(function)}")
