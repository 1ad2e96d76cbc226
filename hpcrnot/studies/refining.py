"""The jobs that come from one job by refining its numerics, each any number of times."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from hpcrnot.analysis.estimates import WAIT
from hpcrnot.analysis.measures import measures_yields
from hpcrnot.job.changing import with_settings
from hpcrnot.job.keys import settings_texts
from hpcrnot.job.offers import Changes
from hpcrnot.job.settings import Job
from hpcrnot.model.light import light_of
from hpcrnot.space.space import CentralSpace
from hpcrnot.system import System, build_system

Levels = Mapping[str, int]  # how often each refinement is made
STEP, SAMPLE, BOX = "step", "sample", "box"  # the refinements that every job has
BASE = "base"  # the directory of the job as given
_TIGHTER_TOLERANCE, _LONGER_WAIT = 30, 1.5
_LEAST_WAIT = 30.0  # in ħ over the ion's binding energy
# Refinements are made in this order, and any others in place of the gap. The later ones depend on the earlier.
_ORDER = ("max_l", "max_m", "multipoles", "grid", BOX, "", WAIT, SAMPLE, STEP)


def refinements_of(system: System, with_sample: bool = False) -> dict[str, list[str]]:
    """By name, the `--set` strings of each refinement that applies: the step's, the space's, then the method's."""
    job, step = system.job, system.model.schedule.step
    shorter = {"time.step": step / 2}
    if system.method.adapts_step:
        shorter["time.tolerance"] = float(f"{max(job.time.tolerance / _TIGHTER_TOLERANCE, 1e-14):.3g}")
    found = {STEP: shorter, **system.advice.refinements(step), **system.method.advice(system.model).refinements}
    if measures_yields(job) and light_of(job).flashes and light_of(job).end <= job.duration + job.time.sample:
        found[WAIT] = _longer_wait(system)
    if with_sample:
        found[SAMPLE] = {"time.sample": job.time.sample / 2, job.length_key: _length(job, system.model.schedule.end)}
    return {name: settings_texts(changes) for name, changes in found.items()}


def _longer_wait(system: System) -> Changes:
    """Pairs that are projected at the end need a box that grows with their time of flight."""
    job, space, light = system.job, system.space, light_of(system.job)
    binding = space.ion_binding()
    end = light.end + max(_LONGER_WAIT * (job.duration - light.end), _LEAST_WAIT / max(binding, 0.1))
    changes: Changes = {job.length_key: float(f"{_length(job, end):.4g}")}
    if job.photoelectrons.double and isinstance(space, CentralSpace):
        flight = (end - light.peak) / (job.duration - light.peak)
        return {**changes, **system.advice.changes_for(flight * space.free_reach), "absorber.width": job.absorber.width}
    return changes


def _length(job: Job, end: float) -> float:
    """The value of the job's `length_key` with which it ends then."""
    return end if job.time.end is not None else max(end - job.pulse_end, 0.0)


class Ladder:
    """A refined job does not depend on the order in which its refinements were found needed, nor does its name."""

    def __init__(self, job: Job) -> None:
        self._first = job
        self._systems: dict[str, System] = {}

    def name(self, levels: Levels) -> str:
        """That of its run's directory, such as "box" or "grid+box2"."""
        return "+".join(f"{name}{levels[name] if levels[name] > 1 else ''}" for name in _in_order(levels)) or BASE

    def system(self, levels: Levels) -> System:
        """Raises InputError if the job is past a limit."""
        if (label := self.name(levels)) not in self._systems:
            job = self._first
            if levels:
                last = _in_order(levels)[-1]
                coarser = self.system(raised(levels, [last], -1))
                job = with_settings(coarser.job, refinements_of(coarser, with_sample=True).get(last, []))
            self._systems[label] = build_system(replace(job, name=f"{self._first.name}, {label}"))
        return self._systems[label]

    def job(self, levels: Levels) -> Job:
        return self.system(levels).job


def raised(levels: Levels, names: Iterable[str], by: int = 1) -> Levels:
    counts = {**levels, **{name: levels.get(name, 0) + by for name in names}}
    return {name: count for name, count in counts.items() if count}


def _in_order(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: (_ORDER.index(name if name in _ORDER else ""), name))
