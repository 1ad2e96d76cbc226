"""Whether a job fits its nodes' memory, found before any large array is made."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import psutil

from hpcrnot.job.settings import Job
from hpcrnot.simulation.solvers import solver_bytes
from hpcrnot.storage.record import Series
from hpcrnot.tdse.memory import bytes_per_rank as exact_bytes

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World

PROCESS_BYTES = 200e6  # Python with NumPy, numba, MPI and HDF5 loaded
_GROWS_WITH = {"time": "time.sample", "density_time": "output.density_every"}


def node_memory(root: Path = Path("/")) -> int:
    """Bytes that this node has, or that a cgroup (a container's, a scheduler's) leaves to this process."""
    limits = [psutil.virtual_memory().total]
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            mount, file = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
            group = Path(name.lstrip("/"))
            for level in (group, *group.parents):
                with suppress(OSError, ValueError):  # no such level in a container; "max" for no limit
                    limits.append(int((root / "sys/fs/cgroup" / mount / level / file).read_text()))
    return min(limits)


def rank_bytes(job: Job, ranks: int, levels: int) -> float:
    return _with_observables(job, ranks, solver_bytes(job, ranks, levels)) + PROCESS_BYTES


def _with_observables(job: Job, ranks: int, solver: int) -> int:
    """The levels for the populations are sought before the solver holds anything, and kept beside it."""
    points, output = job.grid.points, job.output
    search = exact_bytes(points, ranks, output.populations) if output.populations else 0
    kept = 8 * output.populations * points * -(-points // ranks)
    bin_weights = 3 * 8 * min(output.snapshot_bins, points) * points if output.snapshots else 0
    return max(search, solver + kept + bin_weights)


def record_bytes(series: Sequence[Series]) -> int:
    """What rank 0 needs on top. Twice the rows: a restart holds them as read, and again in the record."""
    times = {one.cadence.name: 8 * len(one.cadence.indices) for one in series}
    return 2 * (sum(len(one.cadence.indices) * one.row_bytes for one in series) + sum(times.values()))


def size_text(size: float) -> str:
    size = float(f"{size:.3g}")  # first, or 999.7 MB would become 1000 MB
    units = ((1e12, "TB"), (1e9, "GB"), (1e6, "MB"), (1e3, "kB"))
    unit, name = next((pair for pair in units if size >= pair[0]), (1, "B"))
    return f"{size / unit:g} {name}"


def require_memory(job: Job, world: "World", levels: int, series: Sequence[Series] = ()) -> None:
    """Collective. Raises InputError, with what would do, unless every node has room."""
    record = record_bytes(series)
    with world.together():
        memory = node_memory()
        if world.is_root and record + PROCESS_BYTES > memory:
            largest = max(series, key=lambda one: len(one.cadence.indices) * one.row_bytes, default=None)
            if largest:
                raise job.error(
                    _GROWS_WITH.get(largest.cadence.name, "output"),
                    f"the recorded series, with {len(largest.cadence.indices)} rows of {largest.name}, need "
                    f"{size_text(record)} on rank 0, and its node has {size_text(memory)}. More ranks or nodes do not "
                    "help: record less often, or shorten the run.",
                )
        needed = world.ranks_on_node * rank_bytes(job, world.size, levels) + record * world.is_root
        if needed > memory:
            ranks = f"{world.ranks_on_node} rank{'s' * (world.ranks_on_node > 1)}"
            raise job.error(
                "grid.points",
                f"{job.grid.points} points need {size_text(needed)} on a node with {ranks}, and it has "
                f"{size_text(memory)}. {_remedy(job, levels, world.ranks_on_node, memory - record * world.is_root)}",
            )


def _remedy(job: Job, levels: int, ranks_on_node: int, room: float) -> str:
    other = ' Or use method.name = "tdrnot", which needs far less.' if job.method.name == "tdse" else ""
    if job.output.populations:
        other = " Or lower output.populations: its levels need the exact solver's memory, under TDRNOT too."
    for each in (ranks_on_node, 1):
        for nodes in range(1, min(job.grid.points // each, 100_000) + 1):
            if each * rank_bytes(job, nodes * each, levels) <= room:
                ranks = f"{nodes * each} rank{'s' * (nodes * each > 1)}"
                return f"{ranks} on {nodes} such node{'s' * (nodes > 1)} would do.{other}"
    return f"No number of such nodes would do: use fewer points.{other}"
