"""Jobs that are made from another job. Each is resolved anew from what the user gave."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from hpcrnot.errors import InputError
from hpcrnot.job.building import build_job
from hpcrnot.job.keys import apply_changes, copied, parsed_settings
from hpcrnot.job.offers import Changes, MethodSettings, offers_in
from hpcrnot.job.reading import AnyJob, anchor_paths, as_job
from hpcrnot.job.settings import Job, TimeSettings
from hpcrnot.job.tables.layout import READING_KEYS, companions


def with_settings(job: AnyJob, settings: Sequence[str]) -> Job:
    """Change some keys of a job. Only the files that the settings bear on are read again.

    Args:
        job: A `Job`, a dictionary of a job file's tables, a job file's path, or a bundled job's name.
        settings: Texts as for --set, such as "grid.points=1000". Bare numbers are in the units of a job file.

    Returns:
        The changed and checked `Job`.
    """
    job = as_job(job)
    return _changed(job, parsed_settings(settings, job.source))


def with_changes(job: Job, changes: Changes) -> Job:
    return _changed(job, changes.items())


def with_other_solvers(job: Job) -> Iterator[Job]:
    """The job for each other solver that would take it, with that solver's usual keys."""
    for offer in offers_in(job.atom.dimensions):
        for usual in offer.usual if offer is not job.offer else ():
            with suppress(InputError):
                yield with_changes(job, {"method.name": offer.name, **usual})
                break


def one_dark_step(job: Job, points: int, step: float) -> Job:
    """The exact solver on the middle `points` of the line, with no pulse and no absorber."""
    return replace(
        job,
        grid=job.grid.model_copy(update={"points": points}),
        absorber=job.absorber.model_copy(update={"width": 0.0}),
        pulses=(),
        method=MethodSettings(),
        time=TimeSettings(end=step, sample=step, step=step),
        fft=job.fft.model_copy(update={"planner": "estimate"}),
    )


def _changed(job: Job, changes: Iterable[tuple[str, Any]]) -> Job:
    draft = copied(job.given)
    done = apply_changes(draft, changes, job.source)
    anchor_paths(draft, Path(), done)
    kept = {key: table for key, table in job.tables.items() if done.isdisjoint([key, *companions(key, READING_KEYS)])}
    if str(draft["atom"].get("dimensions", 1)) != str(job.atom.dimensions):
        kept.pop("atom.potential_file", None)  # each geometry reads it by its own rules
    inherited = frozenset(key for key in job.inherited if done.isdisjoint(_shaping_keys(job, key)))
    return build_job(draft, job.name, job.source, kept, inherited=inherited)


def _shaping_keys(job: Job, curve: str) -> list[str]:
    """The keys that decide which values a run takes from a table or a formula."""
    if curve.endswith(".field"):
        return [curve, curve.removesuffix("field") + "duration", *(f"parameters.{name}" for name in job.parameters)]
    grid = ["grid.points", "grid.spacing", "grid.radius", "grid.first_element", "grid.jumps"]
    return [curve, *companions(curve), *(grid if curve.startswith("atom.") else [])]
