"""Refining a job round by round, until what it measures has stopped moving.

A round refines only what has failed, and checks only that again. The last one checks everything, so that all the stated
errors are those of the final run. Decisions follow from finished runs alone, so a study that goes on retraces them.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from hpcrnot.analysis.convergence import Convergence
from hpcrnot.analysis.estimates import WAIT
from hpcrnot.errors import ArgumentError, InputError
from hpcrnot.job.settings import Job
from hpcrnot.job.writing import job_text
from hpcrnot.parallel.world import World
from hpcrnot.reports.files import replacing
from hpcrnot.simulation.reporter import Reporter
from hpcrnot.simulation.stopping import StopSignals
from hpcrnot.simulation.workspace import locked_directory
from hpcrnot.storage.directory import holds_run
from hpcrnot.storage.identity import result_header
from hpcrnot.storage.refined import copy_with_refinements
from hpcrnot.studies.convergence import CONVERGED, Study, begin_study
from hpcrnot.studies.refining import Levels, raised

_FINEST_AIM = 1e-8
_MARGIN = 0.8  # of the aim, which the refinements that are left alone may use up
_NEAR_THE_WORST = 0.2  # a lesser error may be no more than the worst one's echo, and waits for that to go
_GAIN = 0.8  # an error must fall below this share of its lowest so far
# Rounds without that gain, after which a refinement is given up. A result that is wholly wrong shows none for longer.
_PATIENCE, _PATIENCE_IF_WRONG, _WHOLLY_WRONG = 2, 4, 1.0


class _WithoutWarnings(Reporter):
    """Those of the runs on the way are beside the point."""

    def __init__(self, listener: Reporter) -> None:
        self._listener = listener

    def note(self, text: str) -> None:
        self._listener.note(text)

    def progress(self, time: float, end: float, norm: float) -> None:
        self._listener.progress(time, end, norm)

    def close(self) -> None:
        self._listener.close()

    def warn(self, text: str) -> None:
        pass


def converge_until(
    job: Job,
    directory: str | Path,
    world: World,
    names: Sequence[str],
    *,
    aim: float,
    tolerance: float,
    band: tuple[float, float] | None,
    overwrite: bool,
    walltime: float,
    reporter: Reporter,
    signals: StopSignals | None,
) -> Convergence | None:
    """Collective. Returns the last round, or None if it was stopped. It leaves the final run and its job's file."""
    if not _FINEST_AIM <= aim < 1:
        raise ArgumentError("until", f"must be a share from {_FINEST_AIM:g} to below 1, such as 0.05, not {aim}")
    study, plan = begin_study(job, directory, world, names, True, tolerance, band, overwrite, walltime, reporter)
    study.reporter = _WithoutWarnings(reporter)
    if not overwrite:
        world.on_root(lambda: _require_mere_copy(study.directory / CONVERGED))
    with study.opened([*plan, CONVERGED], signals):
        if (reached := _climb(study, plan, aim)) is None:
            return None
        levels, ending, cause, found = reached
        plan, refused = study.plan(levels)
        if (found := found or study.check(levels, plan)) is None:
            return None
        _leave_final_run(study, levels, list(plan))
    return replace(found, until=aim, ending=ending, cause=cause, unchecked=list(refused))


def _climb(study: Study, plan: dict[str, list[str]], aim: float) -> tuple[Levels, str, str, Convergence | None] | None:
    """The levels at which it has ended, how and why, and its last round if that was whole. None if it was stopped."""
    levels: Levels = {}
    errors: dict[str, float] = {}  # by refinement, as last measured
    history: dict[str, list[float]] = {}  # the errors with which each has failed
    is_whole = True  # whether the round checks all refinements
    while found := study.check(levels, plan):
        errors = ({} if is_whole else errors) | {one.name: one.error for one in found.refinements}
        if study.world.is_root:
            listing = ", ".join(f"{one.name} {one.error:.1e}" for one in found.refinements)
            study.reporter.note(f"the errors of {study.ladder.name(levels)}: {listing}")
        if is_whole and found.error <= aim:
            return levels, "reached", "", found
        failing = [name for name in _failing(errors, aim) if name in plan]
        if not is_whole and (not failing or math.hypot(*errors.values()) <= aim):
            plan, is_whole = study.plan(levels)[0], True
            continue
        worst = [name for name in failing if errors[name] >= _NEAR_THE_WORST * errors[failing[0]]]
        for name in worst:
            history.setdefault(name, []).append(errors[name])
            if _has_stalled(history[name]):
                return levels, "stalled", _cause_of_stall(name, study.ladder.job(levels)), found if is_whole else None
        finer = raised(levels, worst)
        try:
            plan, refused = study.plan(finer, failing)
        except InputError as error:
            refused = {" and the ".join(worst): str(error)}
        for name, cause in refused.items():
            return levels, "limited", f"the {name} cannot be refined further: {cause}", found if is_whole else None
        levels, is_whole = finer, not plan
        plan = plan or study.plan(levels)[0]
    return None


def _failing(errors: Mapping[str, float], aim: float) -> list[str]:
    """The fewest refinements without whose errors the rest would meet the aim, the worst first."""
    names = sorted(errors, key=lambda name: -errors[name])
    left = (math.hypot(*(errors[name] for name in names[count:])) for count in range(len(names)))
    return [name for name, error in zip(names, left, strict=True) if error > _MARGIN * aim]


def _has_stalled(errors: Sequence[float]) -> bool:
    patience = _PATIENCE_IF_WRONG if errors[-1] > _WHOLLY_WRONG else _PATIENCE
    return len(errors) > patience and min(errors[-patience:]) > _GAIN * min(errors[:-patience])


def _cause_of_stall(name: str, job: Job) -> str:
    """A bound electron that swings across the radius makes `ionisation` swing for ever."""
    swings = name == WAIT and job.output.ionisation_radius is not None
    hint = " (excited levels may reach beyond output.ionisation_radius)" if swings else ""
    return f"refining the {name} no longer helps{hint}"


def _require_mere_copy(final: Path) -> None:
    """The final run may be replaced only while the run that it is a copy of still lies beside it."""

    def mark(folder: Path) -> tuple[str, int] | None:
        header = result_header(folder) if holds_run(folder) else None
        return (header.run_id, len(header.stretches)) if header else None

    if (own := mark(final)) and own not in (mark(other) for other in final.parent.iterdir() if other != final):
        raise InputError(
            f"{final}: holds a run that is none of this study's. Move it away, replace it with --overwrite, or choose "
            "another directory with --out"
        )


def _leave_final_run(study: Study, levels: Levels, names: Sequence[str]) -> None:
    def folder(own: Levels) -> Path:
        return study.directory / study.ladder.name(own)

    final, refined = study.directory / CONVERGED, {name: folder(raised(levels, [name])) for name in names}

    def write() -> None:
        copy_with_refinements(folder(levels), final, refined)
        with replacing(final.with_suffix(".toml")) as stream:
            stream.write(job_text(study.ladder.job(levels)))

    with locked_directory(final, study.world, may_hold_run=True):
        study.world.on_root(write)
