"""Two ranks against one. Start it on two ranks: the second sleeps while the first works alone."""

import sys
import time
from collections.abc import Callable

from benchmarks import workloads
from benchmarks.floor import row_ffts
from benchmarks.pairing import Timer, compare, timer
from hpcrnot.parallel.world import World


def alone(world: World, seconds: Timer | None) -> Timer:
    def turn() -> float:
        result = seconds() if seconds else 1.0
        request = world.comm.Ibarrier()
        while not request.Test():
            time.sleep(0.002)
        world.barrier()
        return result

    return turn


def speed_up(label: str, build: Callable[[World], Timer], target: str = "≥ 1.7") -> None:
    world = World()
    with world.split(world.rank) as single:
        one = alone(world, build(single) if world.is_root else None)
        compare(f"one rank / two, {label}", one, build(world), target, 21, show=world.is_root)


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
    for count, points, target in ((6, 500, ""), (14, 500, ""), (14, 2048, "≥ 1.75")):
        speed_up(
            f"TDRNOT, N = {count}, n = {points}",
            lambda world, n=points, count=count: workloads.orbital_step(workloads.orbital(n, count, world)),
            target,
        )


if __name__ == "__main__":
    for part in (ceiling, exact, orbitals):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
