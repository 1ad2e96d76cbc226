"""Measuring a study's points on the ranks that are running."""

import gc
import math
import time
from typing import TYPE_CHECKING

import numpy as np
import psutil

from hpcrnot.errors import HpcrnotError, InputError
from hpcrnot.simulation.memory import rank_bytes
from hpcrnot.simulation.preparation import prepare
from hpcrnot.studies.scaling.probe import open_probe
from hpcrnot.studies.scaling.study import Measurement, Study

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World


def measure(study: Study, world: "World") -> None:
    """Collective. Measures and stores the point that has this world's number of ranks."""
    if world.size not in study.ranks:
        planned = ", ".join(map(str, study.ranks))
        raise InputError(f"{study.directory}: the study is for {planned} ranks, and the launcher started {world.size}")
    job = study.job_for(world.size)
    prepared = prepare(job, world)
    method, schedule = prepared.system.method, prepared.system.model.schedule
    with open_probe(job, world) as probe:
        samples = probe.samples_within(study.seconds)
        own = [probe.pace(samples) for _ in range(study.repeats)]
        memory = max(world.all_gather(psutil.Process().memory_info().rss))
        checkpoint = probe.checkpoint_seconds(study.directory)
    paces = world.sum(own) / world.size  # (repeats, 3)
    seconds, steps = paces.sum(axis=1), max(job.samples - 1, 1) * schedule.substeps
    checkpoints = 2 + steps * np.median(seconds) // job.checkpoint.every  # one at each end of the run
    fft, local, communication = np.mean(paces / seconds[:, None], axis=0).tolist()
    work = method.workload(method.space.size)
    found = Measurement(
        points=method.space.size,
        orbitals=method.orbitals or None,
        work=sum(count * length * math.log2(length) for count, length in work.transforms()) or work.products(),
        seconds=seconds.tolist(),
        fft=fft,
        local=local,
        communication=communication,
        writing=float(checkpoints * checkpoint / steps),
        memory=memory,
        peak=rank_bytes(job, world.size, prepared.observers),
        oversubscribed=world.oversubscribed,
    )
    world.on_root(lambda: study.store(world.size, found))


def measure_on_first(ranks: int, study: Study, world: "World") -> str | None:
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
