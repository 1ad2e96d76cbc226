"""How a job's speed grows with its ranks: measured, or projected."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from hpcrnot.api import arguments
from hpcrnot.api.arguments import AnyPath
from hpcrnot.api.caller import Caller, Comm, Warn, python_caller, python_warning
from hpcrnot.api.jobs import agreed_job, require_agreement
from hpcrnot.api.launch import may_have_peers
from hpcrnot.api.plotting import plot_study, save_picture
from hpcrnot.errors import ArgumentError, InputError, RunError
from hpcrnot.job.reading import AnyJob, as_job
from hpcrnot.job.settings import Job
from hpcrnot.reports.messages import counted, say
from hpcrnot.reports.tables import write_csv
from hpcrnot.studies.scaling import launching, measuring
from hpcrnot.studies.scaling.cost import WORTHWHILE as WORTHWHILE
from hpcrnot.studies.scaling.network import Link, Network
from hpcrnot.studies.scaling.projection import Projection, project
from hpcrnot.studies.scaling.study import PICTURE, TABLE, Study, make_directory, open_study
from hpcrnot.studies.scaling.summary import SHARES as SHARES
from hpcrnot.studies.scaling.summary import Scaling, summarise

MOST_RANKS, MOST_REPEATS, MOST_SECONDS, MOST_OF_HARDWARE = 10**6, 1000, 3600, 1e6
REPEATS, SECONDS = 3, 1.0
_USUAL = Network()
LATENCY, BANDWIDTH = 1e6 * _USUAL.link.latency, _USUAL.link.bandwidth / 1e9  # µs and GB/s
RANKS_PER_NODE, NODE_MEMORY = _USUAL.ranks_per_node, 128.0  # GB
PROJECTION_FILES = ("projection.csv", "projection.png")


def scaling(
    job: AnyJob,
    directory: AnyPath,
    ranks: Iterable[int],
    *,
    weak: bool = False,
    repeats: int = REPEATS,
    seconds: float = SECONDS,
    launcher: str | None = None,
    comm: Comm = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Scaling:
    """Time a job's steps on several numbers of ranks, as `hpcrnot scaling` does.

    A script that was started alone launches the ranks of each point. Under a launcher, or with `comm`, the first of
    the ranks at hand measure each point; only that way can the job hold Python functions.

    Args:
        job: A `Job`, a dictionary of a job file's tables, a job file's path, or a bundled job's name.
        directory: For the measurements, the table and the picture.
        ranks: The numbers of ranks to measure, as in [1, 2, 4].
        weak: Let the grid, or TDRNOT's orbitals, grow with the ranks.
        repeats: Timings of each point.
        seconds: The wall-clock time for each timing.
        launcher: The command that starts ranks, such as "srun --mpi=pmix"; by default, mpiexec.
        comm: The mpi4py communicator whose ranks call together.
        overwrite: Replace the study that the directory holds.
        progress: Report to standard error.

    Returns:
        The `Scaling`. A point that fails gives a warning, and does not end the rest.
    """
    if comm is None and not may_have_peers():
        study = plan_study(as_job(job), directory, ranks, weak, repeats, seconds)
        return measure_by_launching(study, launcher, overwrite, python_warning, progress)
    with python_caller(comm, progress) as caller:
        checked = agreed_job(caller, job, overwrite=bool(overwrite))
        with caller.world.together():
            study = plan_study(checked, directory, ranks, weak, repeats, seconds)
        require_agreement(caller, directory=study.directory, ranks=study.ranks, weak=study.weak, repeats=study.repeats)
        return measure_at_hand(caller, study, launcher, overwrite)


def plan_study(
    job: Job,
    directory: AnyPath,
    ranks: Iterable[int] | str,
    weak: bool,
    repeats: int | str = REPEATS,
    seconds: float | str = SECONDS,
) -> Study:
    listed = re.split(r"[,\s]+", ranks.strip(", ")) if isinstance(ranks, str) else ranks
    counts = {arguments.positive_count("ranks", one, MOST_RANKS) for one in arguments.one_or_more("ranks", listed)}
    if not counts:
        raise ArgumentError("ranks", "is empty; give some like 1, 2, 4")
    return Study(
        directory=arguments.path("directory", directory),
        job=job,
        ranks=sorted(counts),
        weak=bool(weak),
        repeats=arguments.positive_count("repeats", repeats, MOST_REPEATS),
        seconds=arguments.positive_number("seconds", seconds, MOST_SECONDS),
    )


def measure_by_launching(study: Study, launcher: str | None, overwrite: bool, warn: Warn, talks: bool) -> Scaling:
    """Measures a study by launching the ranks of each point. This process must be alone, and does not start MPI."""
    words = launching.launcher_words(launcher, batch=False)
    study.require_storable()
    study = study.create(overwrite)

    def measure(ranks: int) -> str | None:
        failure = launching.launch_point(ranks, study, words)
        study.require_current()
        return failure

    _conduct(study, measure, warn, talks)
    return _collected(study)


def measure_at_hand(caller: Caller, study: Study, launcher: str | None, overwrite: bool) -> Scaling:
    """Measures a study, each point on the first of the caller's own ranks. Collective."""
    world = caller.world
    if launcher is not None:
        raise ArgumentError("launcher", "the ranks have been started already; start this without a launcher")
    if study.ranks[-1] > world.size:
        raise ArgumentError(
            "ranks",
            f"asks for {study.ranks[-1]}, and the launcher started {world.size}. Start that many, "
            "or start this without a launcher",
        )
    # Only the identity is sent, as the job may hold Python functions.
    created = replace(study, identity=world.on_root(lambda: study.create(overwrite).identity))

    def measure(ranks: int) -> str | None:
        failure = measuring.measure_on_first(ranks, created, world)
        world.on_root(created.require_current)
        return failure

    _conduct(created, measure, caller.warn_once, caller.talks and world.is_root)
    return world.on_root(lambda: _collected(created))


def _conduct(study: Study, measure: Callable[[int], str | None], warn: Warn, talks: bool) -> None:
    """Measures each point in turn. One that fails, for want of memory say, does not end the rest."""
    failures = 0
    for ranks in study.ranks:
        if talks:
            say(f"timing {counted(ranks, 'rank')}")
        if failure := measure(ranks):
            failures += 1
            warn(failure)
    if failures == len(study.ranks):
        raise RunError(f"the measurement failed for ranks {','.join(map(str, study.ranks))}")


def write_batch_scripts(study: Study, launcher: str | None, ranks_per_node: str | None, overwrite: bool) -> list[Path]:
    words = launching.launcher_words(launcher, batch=True)
    each = None if ranks_per_node is None else arguments.positive_count("ranks_per_node", ranks_per_node, MOST_RANKS)
    study.create(overwrite)
    for ranks in study.ranks:
        launching.write_script(ranks, study, words, each)
    return [study.file(ranks, "sh") for ranks in study.ranks]


def measure_point(caller: Caller, directory: Path) -> None:
    """Measures the point that has the caller's number of ranks, for a launcher or a batch script. Collective."""
    measuring.measure(caller.world.on_root(lambda: open_study(directory)), caller.world)


def open_scaling(directory: AnyPath) -> Scaling:
    """Collect the points of a scaling study that have been measured, as `hpcrnot scaling --collect` does.

    Args:
        directory: The study's directory, into which the table and the picture are written.

    Returns:
        The `Scaling`.
    """
    return _collected(open_study(arguments.path("directory", directory)))


def _collected(study: Study) -> Scaling:
    measurements, demands = study.measurements(), study.demands()
    if not measurements:
        tried = f"; the job does not fit in memory on {','.join(map(str, demands))} ranks" if demands else ""
        raise InputError(f"{study.directory}: none of the study's points has been measured yet{tried}")
    found = summarise(study, measurements, demands)
    write_csv(study.directory / TABLE, found.columns)
    save_picture(plot_study(found), study.directory / PICTURE)
    return found


def project_scaling(
    job: AnyJob,
    *,
    latency: float = LATENCY,
    bandwidth: float = BANDWIDTH,
    ranks_per_node: int = RANKS_PER_NODE,
    node_memory: float = NODE_MEMORY,
    seconds: float = SECONDS,
    comm: Comm = None,
) -> Projection:
    """Project each solver to 1024 ranks from timings on one, as `hpcrnot scaling --project` does. It writes nothing.

    Args:
        job: A `Job`, a dictionary of a job file's tables, a job file's path, or a bundled job's name.
        latency: The network's latency, in microseconds.
        bandwidth: The bandwidth of a node's link, in gigabytes a second.
        ranks_per_node: How many ranks a node of the cluster runs.
        node_memory: The memory of each node, in gigabytes.
        seconds: The wall-clock time for timing each solver.
        comm: The mpi4py communicator whose ranks call together; by default, all ranks. Only the first works.

    Returns:
        The `Projection`, on every rank.
    """
    with python_caller(comm) as caller:
        return project_for(caller, agreed_job(caller, job), latency, bandwidth, ranks_per_node, node_memory, seconds)


def project_for(
    caller: Caller,
    job: Job,
    latency: float | str = LATENCY,
    bandwidth: float | str = BANDWIDTH,
    ranks_per_node: int | str = RANKS_PER_NODE,
    node_memory: float | str = NODE_MEMORY,
    seconds: float | str = SECONDS,
) -> Projection:
    """The work of `project_scaling`, in its units. Collective."""
    world = caller.world
    with world.together():
        link = Link(
            1e-6 * arguments.positive_number("latency", latency, MOST_OF_HARDWARE),
            1e9 * arguments.positive_number("bandwidth", bandwidth, MOST_OF_HARDWARE),
        )
        network = Network(link, arguments.positive_count("ranks_per_node", ranks_per_node, MOST_RANKS))
        memory = 1e9 * arguments.positive_number("node_memory", node_memory, MOST_OF_HARDWARE)
        duration = arguments.positive_number("seconds", seconds, MOST_SECONDS)
    with world.split(world.rank) as alone:
        return world.on_root(lambda: project(job, alone, network, memory, duration))


def save_projection(projection: Projection, directory: Path) -> list[Path]:
    table, picture = (directory / name for name in PROJECTION_FILES)
    make_directory(directory)
    write_csv(table, projection.columns)
    save_picture(plot_study(projection), picture)
    return [table, picture]
