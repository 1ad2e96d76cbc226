"""Runs stretches of jobs for `commit`, with whichever hpcrnot PYTHONPATH names, through its public interface alone.

Each line of the input asks for a stretch, in JSON, and a line of the output answers it.
"""

import json
import sys
import time
import warnings

import numpy as np
from mpi4py import MPI

import hpcrnot

WORLD = MPI.COMM_WORLD


def next_request() -> str:
    """The other ranks sleep until it comes. Waiting in MPI, they would take the cores from the other commit."""
    line = sys.stdin.readline() if WORLD.rank == 0 else ""
    arrival = WORLD.Ibarrier()
    while not arrival.Test():
        time.sleep(0.005)
    return WORLD.bcast(line)


def stretch(source: dict | str, settings: list[str], directory: str, share: float, refinement: float) -> float:
    """Takes the run to that share of its duration, saves its series, and returns all its seconds so far."""
    if isinstance(source, str):
        job = hpcrnot.load_job(source, settings)
    else:
        job = hpcrnot.with_settings(hpcrnot.job_from_dict(source), settings)
    if refinement != 1:
        job = hpcrnot.with_settings(job, [f"time.tolerance={job.time.tolerance / refinement}"])
    stop_at = max(share * job.duration, job.time.sample) if share < 1 else None
    result = hpcrnot.run(job, directory, resume=True, stop_at=stop_at)
    if WORLD.rank == 0 and result.complete:
        series = {name: getattr(result, name) for name in ("acceleration", "dipole", "norm", "energy")}
        np.savez(directory, **series, density=result.density if hasattr(result, "density") else result.radial_density)
    return result.propagation_seconds


warnings.simplefilter("ignore", UserWarning)  # the advice on a job's physics
while request := next_request():
    try:
        answer = {"seconds": stretch(*json.loads(request))}
    except hpcrnot.HpcrnotError as error:
        answer = {"error": str(error)}
    if WORLD.rank == 0:
        print(json.dumps(answer), flush=True)
