"""Peak memory of whole runs, with their ground state and checkpoints; and growth to ten times the paper's grid."""

import json
import math
import resource
import subprocess
import sys
import tempfile
import warnings

from benchmarks.pairing import compare, python_on, verdict

ORBITALS = ["method.name=tdrnot", "method.orbitals=6"]


def peak(ranks, points, *settings):
    """The largest resident size of any rank, in MB."""
    command = [*python_on(ranks), "-m", "benchmarks.memory", "--run", f"grid.points={points}", *settings]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE, timeout=3600).stdout)


def run(settings):
    from hpcrnot.job.reading import load_job
    from hpcrnot.parallel.world import World
    from hpcrnot.simulation.run import run_job

    world = World()
    warnings.filterwarnings("ignore", "The run ends")
    with tempfile.TemporaryDirectory() as folder:
        run_job(load_job("hhg", ["time.end=0.4", *settings]), world.broadcast(folder), world)
        sizes = world.all_gather(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    if world.is_root:
        print(max(sizes) * (1 if sys.platform == "darwin" else 1024) / 1e6)


def bounds():
    for ranks in (1, 2):
        size, bound = peak(ranks, 4000), 4 * 16 * 4000**2 / ranks / 1e6 + 300
        print(
            f"peak MB a rank, exact, n = 4000, {ranks} ranks: {size:.0f}  {verdict(size, f'≤ {bound:.0f}')}", flush=True
        )
    size = peak(1, 50_000, *ORBITALS)
    print(f"peak MB, TDRNOT, N = 6, n = 50000: {size:.0f}  {verdict(size, '≤ 1000')}", flush=True)


def growth():
    from benchmarks import workloads
    from hpcrnot.job.reading import job_from_dict
    from hpcrnot.parallel.world import World
    from hpcrnot.system import method_of

    # First, as a child's peak starts from its parent's.
    planned = [method_of(job_from_dict({"grid": {"points": points}})).bytes_per_rank(1) for points in (500, 5000)]
    expected = (planned[1] - planned[0]) / 1e6
    print(f"peak MB, exact, n = 500 and 5000: {peak(1, 500):.0f}, {peak(1, 5000):.0f} (48n² bytes add {expected:.0f})")
    print(f"peak MB, TDRNOT, N = 6, n = 500 and 5000: {peak(1, 500, *ORBITALS):.0f}, {peak(1, 5000, *ORBITALS):.0f}")
    small, large = (workloads.kinetic_step(workloads.exact(points, World())) for points in (500, 5000))
    compare(f"exact step, n = 5000 / 500 (n² log n: {100 * math.log(5000, 500):.0f})", large, small, pairs=3)
    small, large = (workloads.orbital_step(workloads.orbital(points, 6, World())) for points in (500, 5000))
    compare(f"TDRNOT step, N = 6, n = 5000 / 500 (n log n: {10 * math.log(10_000, 1000):.1f})", large, small)


if __name__ == "__main__":
    if sys.argv[1] == "--run":
        run(sys.argv[2:])
    else:
        {"bounds": bounds, "growth": growth}[sys.argv[1]]()
