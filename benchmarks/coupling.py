"""Close coupling against the other solvers, in the time loop with its samples. Start it on two ranks.

Two runs take turns, a stretch at a time. A ratio is that of their whole times for one a.u., with the least and the most
of single turns in brackets.
"""

import sys
import time
import tracemalloc
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from benchmarks.pairing import verdict
from benchmarks.ranks import alone
from hpcrnot.job.changing import with_settings
from hpcrnot.job.reading import job_from_dict, load_job
from hpcrnot.job.settings import Job
from hpcrnot.parallel.world import World
from hpcrnot.simulation.preparation import prepare
from hpcrnot.simulation.sampler import Sampler
from jobs.helium.values import INFRARED

COUPLING, SPECTRA, TURNS = ["method.name=close-coupling"], ["photoelectrons.levels=1"], 20
# The peak field of INFRARED. It is switched on within one a.u., which is not timed.
PEAK_FIELD = ["pulse.field=0.15 * (1 - exp(-4 * t**2))", "pulse.duration=100", "time.end=4"]


class Run:
    def __init__(self, sampler: Sampler) -> None:
        self.sampler, self.job = sampler, sampler.system.job

    def pace(self, samples: int) -> float:
        """Goes on by so many samples, and returns the seconds for one a.u."""
        start, first = time.perf_counter(), self.sampler.index
        for index in range(first, first + samples):
            self.sampler.solver.advance(index)
            self.sampler.take(index + 1)
        return (time.perf_counter() - start) / (samples * self.job.time.sample)

    def stretch(self, turns: int) -> int:
        """The samples of which so many turns fill the rest of the run."""
        return (self.job.samples - 1 - self.sampler.index) // turns

    @property
    def steps(self) -> float:
        """For one a.u., with the rejected ones."""
        return self.sampler.solver.tries / (self.sampler.index * self.job.time.sample)


@contextmanager
def started(job: Job, world: World, warm_up: int = 1) -> Iterator[Run]:
    prepared = prepare(job, world)
    with prepared.system.open_solver(world) as solver:
        solver.find_levels(1)
        run = Run(Sampler(prepared.system, solver, prepared.observers, world))
        run.sampler.take(0)
        run.pace(warm_up)
        yield run


def report(label: str, paces: list[tuple[float, float]], target: str, remark: str = "") -> None:
    theirs, ours = np.transpose(paces)
    ratio, spread = theirs.mean() / ours.mean(), f"[{min(theirs / ours):.3g}, {max(theirs / ours):.3g}]"
    times = f"{theirs.mean() * 1e3:8.4g} ms / {ours.mean() * 1e3:6.3g} ms an a.u."
    print(f"{label:40} {ratio:6.3g} {spread:14} {times}{remark}  {verdict(ratio, target)}", flush=True)


def against(
    label: str, job: Job, world: World, target: str, turns: int = TURNS, warm_up: int = 1, most: int = 10**9
) -> None:
    """The job's own solver takes at `most` so many samples in a turn, which will do if its step is fixed."""

    def measure() -> float:
        with started(job, single, warm_up) as other, started(with_settings(job, COUPLING), single, warm_up) as ours:
            samples = ours.stretch(turns)
            paces = [(other.pace(min(samples, most)), ours.pace(samples)) for _ in range(turns)]
            report(label, paces, target, f" in {other.steps:.1f} and {ours.steps:.1f} steps")
        return 0.0

    with world.split(world.rank) as single:
        alone(world, measure if world.is_root else None)()


def line(world: World) -> None:
    against("hhg: exact", load_job("hhg"), world, "≥ 15", most=60)
    against("hhg on 2000 points: exact", load_job("hhg", ["grid.points=2000"]), world, "≥ 60", most=4)


def fano(world: World) -> None:
    against("helium_fano: exact", load_job("helium_fano"), world, "≥ 15")


def peak(world: World) -> None:
    job = with_settings(job_from_dict(INFRARED), [*PEAK_FIELD, "method.name=tdse", "grid.max_m=1"])
    against("the infrared peak field: exact", job, world, "≥ 200", turns=5, warm_up=5)


def infrared(world: World) -> None:
    against("the infrared pulse: TDRNOT, N = 14", job_from_dict(INFRARED), world, "≥ 1.6")


def electrons(world: World) -> None:
    """What the default spectra add, with their set-up and their end."""

    def measure() -> float:
        plain = with_settings(job_from_dict(INFRARED), COUPLING)
        with started(plain, single) as bare:
            start = time.perf_counter()
            with started(with_settings(plain, SPECTRA), single) as ours:
                fixed, samples = time.perf_counter() - start, ours.stretch(TURNS)
                paces = [(ours.pace(samples), bare.pace(samples)) for _ in range(TURNS)]
                start = time.perf_counter()
                ours.sampler.summaries()
                fixed += time.perf_counter() - start
        report("with photoelectrons / without", paces, "≤ 1.4", f"; {fixed:.1f} s to start and to end")
        return 0.0

    with world.split(world.rank) as single:
        alone(world, measure if world.is_root else None)()


def memory(world: World) -> None:
    """What the spectra hold as the run goes on. Rank 0 runs with them and rank 1 without, as the solver's own grows."""
    job = with_settings(job_from_dict(INFRARED), COUPLING + SPECTRA * world.is_root)
    with world.split(world.rank) as single, started(job, single):
        pass  # so that neither rank counts its imports and its compiled loops
    tracemalloc.start()
    with world.split(world.rank) as single, started(job, single) as run:
        samples, held = run.stretch(TURNS), np.zeros((world.size, TURNS))
        for turn in range(TURNS):
            run.pace(samples)
            held[world.rank, turn] = tracemalloc.get_traced_memory()[0] / 2**20
    tracemalloc.stop()
    added = np.subtract(*world.sum(held)[:2])
    if world.is_root:
        print(f"the spectra hold {added[0]:.1f} MiB after the first turn, and at most {added.max():.1f} MiB")


def ranks(world: World) -> None:
    job = with_settings(job_from_dict(INFRARED), COUPLING)
    with world.split(world.rank) as single, started(job, single) as one, started(job, world) as two:
        samples = two.stretch(TURNS)
        on_one = alone(world, (lambda: one.pace(samples)) if world.is_root else None)
        paces = [(on_one(), two.pace(samples)) for _ in range(TURNS)]
    if world.is_root:
        report("the infrared pulse: one rank / two", paces, "≥ 1.7")


if __name__ == "__main__":
    for part in (line, fano, peak, infrared, electrons, memory, ranks):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part(World())
