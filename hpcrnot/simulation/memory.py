"""The memory and the storage that a job needs, and whether it fits its nodes, found before any large array is made."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from hpcrnot.job.changing import with_other_solvers
from hpcrnot.job.settings import Job
from hpcrnot.model.series import Series
from hpcrnot.observables.observer import Footprint, Observer, series_of
from hpcrnot.parallel.world import World
from hpcrnot.reports.messages import counted, size_text
from hpcrnot.system import method_of

PROCESS_BYTES = 260e6  # Python with NumPy, numba, MPI and HDF5 loaded; real runs have needed 220 to 260 MB
MOST_NODES = 100_000
_FILE_BYTES = 50e3  # what an HDF5 file takes beside its arrays, with the job's text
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


def rank_bytes(job: Job, ranks: int, observers: Sequence[Observer] = (), levels: int | None = None) -> float:
    """The peak memory of one rank, when that many `levels` are sought; by default, those up to the initial one."""
    solver, footprints = (
        method_of(job).bytes_per_rank(ranks, levels or job.initial.level + 1),
        _footprints(observers, ranks),
    )
    running = solver + sum(one.kept for one in footprints)
    return max([running, *(one.passing for one in footprints)]) + PROCESS_BYTES


def recording_bytes(series: Sequence[Series]) -> int:
    """Rank 0's memory for the series. It is twice their size: a restart holds them as read, and in the recording."""
    times = {one.cadence.name: 8 * len(one.cadence.indices) for one in series}
    return 2 * (sum(len(one.cadence.indices) * one.row_bytes for one in series) + sum(times.values()))


def node_bytes(job: Job, observers: Sequence[Observer], ranks: int, on_node: int, is_first: bool = True) -> float:
    """The peak memory of a node with `on_node` of the ranks. The first node also holds the recorded series."""
    return on_node * rank_bytes(job, ranks, observers) + is_first * recording_bytes(series_of(observers))


def storage_bytes(job: Job, observers: Sequence[Observer]) -> float:
    """The most that the run's directory holds at any time, with restarts.

    Two checkpoints stay until a third is whole, and the result until its successor is. The samples are in the result
    and in two journals; a fourth copy is that successor, or a restart's first journal.
    """
    carried = sum(observer.footprint(1).stored for observer in observers if observer.footprint)
    samples, summaries = _result_bytes(observers)
    each_file = summaries + sum(table.nbytes for table in job.tables.values()) + _FILE_BYTES
    return 3 * (method_of(job).state_bytes() + carried) + 4 * (samples + each_file)


def _result_bytes(observers: Sequence[Observer]) -> tuple[float, int]:
    """The size of a finished run's series, and that of its summaries."""
    summaries = [summary for observer in observers for summary in observer.summaries]
    numbers = sum(math.prod(len(axis.values) for axis in summary.axes) for summary in summaries)
    return recording_bytes(series_of(observers)) / 2, 8 * numbers


def require_memory(job: Job, world: World, observers: Sequence[Observer] = (), levels: int | None = None) -> None:
    """Collective. Raises InputError, with what would do, unless every node has room."""
    series = series_of(observers)
    recorded = recording_bytes(series) if world.is_root else 0
    with world.together():
        memory = node_memory()
        if recorded and recorded + PROCESS_BYTES > memory:
            largest = _largest(series)
            raise job.error(
                _growing_key(series),
                f"the recorded series, with {len(largest.cadence.indices)} rows of {largest.name}, need "
                f"{size_text(recorded)} on rank 0, and its node has {size_text(memory)}. More ranks or nodes do not "
                "help: record less often, or shorten the run.",
            )
        needed = world.ranks_on_node * rank_bytes(job, world.size, observers, levels) + recorded
        if needed > memory:
            method = method_of(job)
            most = method.space.natural_orbitals  # as many as Ψ has rows, which is as far as any solver divides
            remedy = _remedy(lambda ranks: rank_bytes(job, ranks, observers, levels), most, world, memory - recorded)
            advice = [one.advice for one in _footprints(observers, world.size) if one.advice] or _cheaper(job)
            raise job.error(
                method.space.size_key,
                f"{method.space.label} need {size_text(needed)} on a node with {counted(world.ranks_on_node, 'rank')}, "
                f"and it has {size_text(memory)}. {' '.join([remedy, *advice]).strip()}",
            )


def require_room_for_results(job: Job, world: World, observers: Sequence[Observer]) -> None:
    """Collective. Raises InputError unless every rank can hold a copy of the result, once the solver is gone."""
    result = sum(_result_bytes(observers))
    with world.together():
        needed, memory = world.ranks_on_node * (result + PROCESS_BYTES), node_memory()
        if needed > memory:
            raise job.error(
                _growing_key(series_of(observers)),
                f"hpcrnot.run gives each rank a copy of the result, of {size_text(result)}. That needs "
                f"{size_text(needed)} on a node with {counted(world.ranks_on_node, 'rank')}, and it has "
                f"{size_text(memory)}. Record less often, put fewer ranks on a node, or use the command `hpcrnot run`.",
            )


def _cheaper(job: Job) -> list[str]:
    """Advice to lower the solver's own size, or to use another that takes the job and needs far less memory."""
    own, key = method_of(job).bytes_per_rank(1), " or ".join(job.offer.size_keys)
    others = (other.offer.name for other in with_other_solvers(job) if method_of(other).bytes_per_rank(1) < own / 2)
    return [f"Or lower {key}."] * bool(key) + [f'Or use method.name = "{one}", which needs far less.' for one in others]


def _largest(series: Sequence[Series]) -> Series:
    return max(series, key=lambda one: len(one.cadence.indices) * one.row_bytes)


def _growing_key(series: Sequence[Series]) -> str:
    return _GROWS_WITH.get(_largest(series).cadence.name, "output")


def _footprints(observers: Sequence[Observer], ranks: int) -> list[Footprint]:
    return [observer.footprint(ranks) for observer in observers if observer.footprint]


def _remedy(bytes_on: Callable[[int], float], most_ranks: int, world: World, room: float) -> str:
    """Advice on the fewest ranks that fit nodes with `room` bytes, if each of so many ranks needs `bytes_on`."""
    for each in (world.ranks_on_node, 1):
        counts = range(each, min(most_ranks, MOST_NODES * each) + 1, each)
        too_few = bisect_left(counts, -room / each, key=lambda ranks: -bytes_on(ranks))  # they fall with the ranks
        if too_few < len(counts):
            return f"{counted(counts[too_few], 'rank')} on {counted(too_few + 1, 'such node')} would do."
    return "No number of such nodes would do: use a smaller grid."
