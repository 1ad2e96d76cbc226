"""Measuring a study's points on the ranks that are running."""

import gc
import math
import time
from dataclasses import replace

import numpy as np
import psutil

from hpcrnot.errors import HpcrnotError, InputError
from hpcrnot.job.settings import Job
from hpcrnot.observables.catalogue import job_observers
from hpcrnot.parallel.world import World
from hpcrnot.simulation.memory import node_bytes, node_memory, rank_bytes, storage_bytes
from hpcrnot.simulation.preparation import prepare
from hpcrnot.solving.method import CountedMethod
from hpcrnot.studies.scaling.probe import open_probe
from hpcrnot.studies.scaling.study import Demand, Measurement, Study
from hpcrnot.system import build_system


def measure(study: Study, world: World) -> None:
    """Collective. Measures and stores the point that has this world's number of ranks."""
    if world.size not in study.ranks:
        planned = ", ".join(map(str, study.ranks))
        raise InputError(f"{study.directory}: the study is for {planned} ranks, and the launcher started {world.size}")
    job = study.job_for(world.size)
    demand = _demand(job, world)
    if not demand.fits:
        world.on_root(lambda: study.store(world.size, None, demand))
    prepared = prepare(job, world)  # it refuses a job that does not fit, and says what would do
    method, schedule = prepared.system.method, prepared.system.model.schedule
    with open_probe(job, world) as probe:
        samples = probe.samples_within(study.seconds)
        own = [probe.pace(samples) for _ in range(study.repeats)]
        memory = max(world.all_gather(psutil.Process().memory_info().rss))
        checkpoint = probe.checkpoint_seconds(study.directory)
    paces = world.sum(own) / world.size  # (repeats, 3)
    seconds, steps = paces.sum(axis=1), max(job.samples - 1, 1) * schedule.substeps
    step = float(np.median(seconds))

    def writing(steps: float) -> float:
        return (2 + steps * step // job.checkpoint.every) * checkpoint  # one at each end of the run

    fft, local, communication = np.mean(paces / seconds[:, None], axis=0).tolist()
    work, step_range = 1.0, (float(steps), float(steps))  # without counts, only strong scaling is possible
    if isinstance(method, CountedMethod):
        counts, step_range = method.workload(method.space.size), method.step_range(prepared.system.model)
        work = sum(count * length * math.log2(length) for count, length in counts.transforms()) or counts.products()
    found = Measurement(
        points=method.space.size,
        orbitals=method.given_orbitals or None,
        work=work,
        seconds=seconds.tolist(),
        fft=fft,
        local=local,
        communication=communication,
        writing=writing(steps) / steps,
        memory=memory,
        peak=rank_bytes(job, world.size, prepared.observers),
        oversubscribed=world.oversubscribed,
    )

    def store() -> None:
        whole = [count * step + writing(count) for count in step_range]
        study.store(world.size, found, replace(demand, seconds=whole))

    world.on_root(store)


def _demand(job: Job, world: World) -> Demand:
    """Collective. The run's demand, but for its time, on the nodes that these ranks have."""
    with world.together():
        observers = job_observers(build_system(job))
        needed = node_bytes(job, observers, world.size, world.ranks_on_node, is_first=world.is_root)
    shares, needs, fits = zip(
        *world.all_gather((1 / world.ranks_on_node, needed, needed <= node_memory())), strict=True
    )
    return Demand(round(sum(shares)), max(needs), storage_bytes(job, observers), all(fits))


def measure_on_first(ranks: int, study: Study, world: World) -> str | None:
    """Collective. The first `ranks` ranks measure their point while the rest sleep. Returns the failure, if any."""
    failure = None
    with world.split(world.rank < ranks) as group:
        try:
            if world.rank < ranks:
                measure(study, group)
        except HpcrnotError as error:
            failure = str(error)
    gc.collect()  # or this point's arrays would count in the next one's memory
    request = world.comm.Ibarrier()
    while not request.Test():  # MPI's own waiting spins, and would take cores from the ranks that measure
        time.sleep(0.02)
    return world.broadcast(failure)
