"""Where a run goes on from, and whether the job that is to go on is the one that began."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from hpcrnot.errors import InputError, RunError
from hpcrnot.job.defaults import filled_in
from hpcrnot.job.differences import differences, with_stored_tables
from hpcrnot.job.settings import Job
from hpcrnot.job.writing import job_text
from hpcrnot.reports.messages import valid_text
from hpcrnot.simulation.initial import source_has_changed
from hpcrnot.storage.checkpoint import Checkpoint
from hpcrnot.storage.directory import CHECKPOINTS, RESULT
from hpcrnot.storage.header import SOURCE, Header
from hpcrnot.storage.identity import MAY_CHANGE, foreign_checkpoints, foreign_text, result_header, same_samples
from hpcrnot.storage.integrity import Damaged
from hpcrnot.storage.result_file import dataset_names, read_result_file, restate_job
from hpcrnot.storage.rotation import newest_checkpoint

_RELEASED_TOLERANCE = 1e-6  # the default in 1D of formats 1 and 2, which did not mark it as one
_KEPT_DEFAULTS = (
    *("time.step", "output.density_every", "grid.first_element"),
    *("photoelectrons.momentum", "photoelectrons.points", "photoelectrons.angles"),
)


@dataclass(frozen=True, eq=False)
class Past:
    """What a directory has to offer a run that resumes."""

    job: Job  # as stored
    header: Header  # with the latest stretches and warnings
    index: int  # of the last sample that counts; -1 if the run must begin again
    checkpoint: Checkpoint | None = None  # None then, and for a finished run that is not being extended

    @property
    def is_finished(self) -> bool:
        return self.index >= 0 and self.checkpoint is None


def stored_job(directory: Path) -> Job:
    return _stored_header(directory).job(directory)


def _stored_header(directory: Path) -> Header:
    damage: list[str] = []
    checkpoint = newest_checkpoint(directory, damage.append, check_rows=False)
    with suppress(InputError):
        # An extension or a new [spectrum] reaches the result first. That file has no checksum, so it must agree in all
        # that bears on the samples.
        if (latest := result_header(directory)) and same_samples(
            latest, checkpoint.header if checkpoint else latest, directory
        ):
            return latest
    if checkpoint is None:
        raise _nothing_whole(directory, damage)
    return checkpoint.header


def find_past(job: Job, directory: Path, warn: Callable[[str], None]) -> Past:
    """Reads and checks the whole checkpoint, so it is for rank 0. Raises InputError unless `job` can go on from it."""
    header, samples = None, 0
    with suppress(Damaged):
        header, datasets = read_result_file(directory, only=("time",))
        samples = len(datasets["time"].values)
    damage: list[str] = []
    if header and header.complete and job.samples <= samples:
        past = Past(header.job(directory), header, samples - 1)
    elif checkpoint := newest_checkpoint(directory, damage.append):
        if header and header.complete and checkpoint.index < samples - 1:
            reached = checkpoint.index * job.time.sample
            damage.append(f"{directory} has lost its final state, so the samples after t = {reached:g} are redone")
        past = Past(
            checkpoint.header.job(directory), _with_record(checkpoint.header, header), checkpoint.index, checkpoint
        )
    elif header and samples <= 1:  # killed before it had taken a step: nothing is lost
        past = Past(header.job(directory), header, -1)
    else:
        raise _nothing_whole(directory, damage)

    keys = _changed_keys(job, past.header, directory)
    if keys == [SOURCE] and job.initial.run and past.job.initial.run:
        raise job.error(
            SOURCE,
            f"not as in the run that {directory} holds, which began with another state than {job.initial.run} has now. "
            "`hpcrnot resume` goes on with that run; to begin with the new state, use another directory or --overwrite",
        )
    if keys:
        raise job.error(
            ", ".join(keys),
            f"not as in the run that {directory} holds. A run that resumes may change only time.end, time.free, "
            "[checkpoint], [spectrum] and [fft]; for another job, `run` it in another directory or with --overwrite",
        )
    if job.samples <= past.index:
        raise job.error(
            job.length_key,
            f"the job ends at t = {job.duration:g}, and the run in {directory} has already reached "
            f"{past.index * job.time.sample:g}",
        )
    if not past.is_finished and (foreign := foreign_checkpoints(directory)):
        damage.append(f"{foreign_text(directory, foreign)}. They are passed over, and then removed")
    for warning in damage:
        warn(warning)
    return past


def _with_record(checked: Header, result: Header | None) -> Header:
    """A checkpoint's header, with the result file's stretches and warnings if those go further."""

    def reach(header: Header) -> tuple[int, list[float]]:
        return len(header.stretches), [stretch.to_time for stretch in header.stretches[-1:]]

    if result is None or reach(result) < reach(checked):
        return checked
    return replace(checked, stretches=result.stretches, warnings=result.warnings)


def update_finished(job: Job, stored: Job, directory: Path, series: Iterable[str]) -> list[str]:
    """Stores the settings that `job` changes in a finished run, and returns their keys. For rank 0."""
    if missing := sorted(set(series) - dataset_names(directory)):
        raise InputError(f"{directory}: the run is finished, and has not recorded {', '.join(missing)}")
    if job_text(stored) != valid_text(job_text(job)) and (keys := differences(stored, job)):
        restate_job(directory, job_text(job))
        return keys
    return []


def changed_keys(job: Job, directory: Path) -> list[str]:
    """The keys that keep `job` from going on where the run in `directory` is."""
    return _changed_keys(job, _stored_header(directory), directory)


def _changed_keys(job: Job, header: Header, directory: Path) -> list[str]:
    stored = header.job(directory)
    keys = [key for key in differences(stored, continued(job, stored)) if not key.startswith((*MAY_CHANGE, SOURCE))]
    return [*keys, SOURCE] if source_has_changed(job, header, directory) else keys


def continued(job: Job, stored: Job) -> Job:
    """`job` with the stored run's defaults and curves: a longer run, or a later version, might have others."""
    kept = {key: stored.value(key) for key in _KEPT_DEFAULTS if not stored.is_given(key)}
    if not stored.is_given("time.tolerance") or stored.time.tolerance == _RELEASED_TOLERANCE:
        kept["time.tolerance"] = stored.time.tolerance
    return with_stored_tables(filled_in(job, kept), stored)


def _nothing_whole(directory: Path, damage: list[str]) -> Exception:
    if not damage and (foreign := foreign_checkpoints(directory)):
        return InputError(
            f"{foreign_text(directory, foreign)}, and none of its own. To go on from them, move {RESULT} away; or "
            "start again with --overwrite"
        )
    if not damage:
        return InputError(f"{directory / CHECKPOINTS}: holds no checkpoint to go on from; start again with --overwrite")
    return RunError(f"no checkpoint of {directory} is whole: {'; '.join(damage)}. Start again with --overwrite")
