"""Two ranks against one. Start it on two ranks: the second sleeps while the first works alone."""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial

from benchmarks import workloads
from benchmarks.floor import row_ffts
from benchmarks.pairing import Timer, compare, timer
from hpcrnot.job.reading import load_job
from hpcrnot.job.settings import Job
from hpcrnot.parallel.world import World
from hpcrnot.simulation.reporter import Mute
from hpcrnot.simulation.run import run_job


def alone(world: World, seconds: Timer | None) -> Timer:
    def turn() -> float:
        result = seconds() if seconds else 1.0
        request = world.comm.Ibarrier()
        while not request.Test():
            time.sleep(0.002)
        world.barrier()
        return result

    return turn


def speed_up(label: str, build: Callable[[World], Timer], target: str = "≥ 1.7", pairs: int = 21) -> None:
    world = World()
    with world.split(world.rank) as single:
        one = alone(world, build(single) if world.is_root else None)
        compare(f"one rank / two, {label}", one, build(world), target, pairs, show=world.is_root)


def ceiling() -> None:
    """What the machine allows: each rank does half of some FFTs in its own cache, and then they meet."""

    def build(world: World) -> Timer:
        ffts = row_ffts(500, 2000 // world.size, entries=10**6 // world.size)
        return timer(lambda: (ffts(), world.barrier()), 6)

    speed_up("FFTs alone in even halves, n = 500", build, "")


def exact() -> None:
    for points in (500, 2000):
        speed_up(f"exact, n = {points}", lambda world, n=points: workloads.kinetic_step(workloads.exact(n, world)))


def orbitals() -> None:
    for count, points, target in ((6, 2000, ""), (14, 500, ""), (14, 2048, "≥ 1.75")):
        speed_up(
            f"TDRNOT, N = {count}, n = {points}",
            lambda world, n=points, count=count: workloads.orbital_step(workloads.orbital(n, count, world)),
            target,
        )


def small() -> None:
    """Whole time loops of jobs on either side of the size from which a run shares its work."""
    line = [f"grid.points={points}" for points in (32, 96)]
    line += [
        f"grid.points={points} method.name=tdrnot method.orbitals={count}"
        for count, points in ((1, 500), (6, 500), (6, 1000), (14, 128), (24, 128))
    ]
    sphere = [
        f"grid.radius={radius} grid.max_l={max_l} method.orbitals={count}"
        for count, radius, max_l in ((1, 60, 31), (5, 40, 11), (5, 60, 23), (14, 70, 3))
    ]
    for name, jobs in (("quick", line), ("helium_absorption", sphere)):
        for settings in jobs:
            job = load_job(name, ["absorber.width=4", "time.end=4", *settings.split()])
            speed_up(settings, partial(time_loop, job), "≥ 0.95", 9)


def time_loop(job: Job, world: World) -> Timer:
    def seconds() -> float:
        with tempfile.TemporaryDirectory() as folder:
            return run_job(job, world.broadcast(folder), world, reporter=Mute()).stepping_seconds

    return seconds


if __name__ == "__main__":
    for part in (ceiling, exact, orbitals, small):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
