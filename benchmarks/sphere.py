"""TDRNOT in three dimensions: helium with 14 orbitals in six cycles of 800 nm at 8e14 W/cm². Start it on two ranks."""

import resource
import sys

from benchmarks import workloads
from benchmarks.pairing import compare, timer, verdict
from benchmarks.ranks import alone, speed_up
from hpcrnot.job.reading import job_from_tables, load_job
from hpcrnot.parallel.world import World
from hpcrnot.system import System, build_system
from hpcrnot.tdrnot.solver import OrbitalSolver
from jobs.helium.values import INFRARED


def grounded(system: System, world: World) -> OrbitalSolver:
    solver = system.make_solver(world)
    solver.find_levels(1)
    return solver


def helium(world: World, *settings: str) -> OrbitalSolver:
    return grounded(build_system(job_from_tables(INFRARED, settings)), world)


def ranks(world: World) -> None:
    speed_up("helium, N = 14", lambda group: workloads.orbital_step(helium(group)), "≥ 1.6")
    harmonics = build_system(load_job("helium_harmonics"))
    speed_up("helium_harmonics", lambda group: workloads.orbital_step(grounded(harmonics, group)), "≥ 1.7", 61)


def radius(world: World) -> None:
    def peak() -> float:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

    def measure() -> float:
        workloads.orbital_step(
            helium(single, "grid.radius=10", "absorber.width=3", "grid.max_l=2", "output.ionisation_radius=5")
        )()
        bare, small = peak(), workloads.orbital_step(helium(single))
        small()
        before, large = peak(), []
        seconds = timer(lambda: large.append(workloads.orbital_step(helium(single, "grid.radius=500"))))()
        compare("a step at ten times the radius / at the job's", large[0], small, "≤ 12", 21)
        growth = (peak() - before) / (before - bare)  # the small solver is still there
        print(f"  the interpreter takes {bare:.0f} MiB, and the job {before - bare:.0f} more")
        print(f"  ten times the radius takes {growth:.1f} times that  {verdict(growth, '≤ 11')}")
        print(f"  its ground state takes {seconds:.1f} s")
        return 0.0

    with world.split(world.rank) as single:
        alone(world, measure if world.is_root else None)()


def steps(world: World) -> None:
    solver = helium(world)
    schedule = solver.model.schedule
    for index in range(schedule.samples - 1):
        solver.advance(index)
    rate = solver.tries / schedule.end
    if world.is_root:
        print(f"steps an a.u. over the whole pulse, the rejected ones too: {rate:.1f}  {verdict(rate, '≤ 30')}")


if __name__ == "__main__":
    for part in (radius, ranks, steps):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part(World())
