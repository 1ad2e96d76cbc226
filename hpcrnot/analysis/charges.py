"""Whether a run's series count the free electrons rightly."""

from collections.abc import Iterator, Mapping

from hpcrnot.analysis.absorbed import NORM_NOISE, ion_warnings
from hpcrnot.job.settings import Job
from hpcrnot.model.light import recorded_light
from hpcrnot.model.series import Dataset

_TAIL = 0.1  # of the ionisation at the end


def charge_warnings(job: Job, datasets: Mapping[str, Dataset]) -> list[str]:
    """Said at the end of a run, and again with all that is drawn from it."""
    return [*ion_warnings(job, datasets), *_radius_warnings(job, datasets)]


def _radius_warnings(job: Job, datasets: Mapping[str, Dataset]) -> Iterator[str]:
    """Warns where much of `ionisation` is the initial level's own tail. Another run's state may well be ionised."""
    if job.output.ionisation_radius is None or job.initial.run:
        return
    first, last = datasets["ionisation"].values[[0, -1], 1:].sum(axis=1)
    is_lit = recorded_light(job, datasets["time"].values, datasets["field"].values).flashes
    if is_lit and first > max(_TAIL * last, NORM_NOISE):
        yield (
            f"The ionisation ends at {last:.2g}, but is {first:.2g} before any light, as the initial level reaches "
            "beyond output.ionisation_radius. Raise that."
        )
