"""`hpcrnot scaling`: measure how a job's speed grows with its ranks, or project it."""

import argparse
import math
import re
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from hpcrnot.cli.options import add_settings_argument, read_job, say, warn
from hpcrnot.errors import InputError, RunError
from hpcrnot.parallel.launcher import launch, start_world

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World
    from hpcrnot.scaling.study import Study

# Alone, the command launches each point, and must not start MPI itself. Under a launcher it uses the ranks it has.
PARALLEL = launch().may_have_peers
MOST_RANKS, MOST_REPEATS, MOST_SECONDS = 10**6, 1000, 3600

_JOB = ("job", "settings", "out", "seconds")
_STUDY = (*_JOB, "ranks", "weak", "repeats", "launcher", "overwrite")
_OPTIONS = {  # that each way to call the command takes
    "ranks": _STUDY,
    "batch": (*_STUDY, "batch", "ranks_per_node"),
    "project": (*_JOB, "project", "latency", "bandwidth", "ranks_per_node"),
    "collect": ("collect",),
    "measure": ("measure",),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", metavar="JOB", nargs="?", help="a job file, or the name of a bundled job")
    add_settings_argument(parser)
    parser.add_argument("--out", metavar="DIR", type=Path, help="for all that is written (runs/<job name>_scaling)")
    parser.add_argument("--seconds", metavar="S", type=_positive(float, MOST_SECONDS), help="of each timing (1)")

    add = parser.add_argument_group("a study").add_argument
    add("--ranks", metavar="LIST", type=_rank_counts, help="the numbers of ranks to measure, as in 1,2,4")
    add("--weak", action="store_true", help="let the grid, or TDRNOT's orbitals, grow with the ranks")
    add("--repeats", metavar="K", type=_positive(int, MOST_REPEATS), help="timings of each point (3)")
    add("--launcher", metavar="COMMAND", help='such as "srun --mpi=pmix" (mpiexec; with --batch, srun)')
    add("--overwrite", action="store_true", help="replace the study that DIR holds")

    add = parser.add_argument_group("on a cluster").add_argument
    add("--batch", action="store_true", help="measure nothing, but write a Slurm script for each point")
    add("--ranks-per-node", metavar="K", type=_positive(int, MOST_RANKS), help="for the scripts, or a projection (32)")
    add("--measure", metavar="DIR", type=Path, help="what a script runs: measure the point for the ranks started")
    add("--collect", metavar="DIR", type=Path, help="write the table and the plot of the points measured so far")

    add = parser.add_argument_group("a projection").add_argument
    add("--project", action="store_true", help="project both solvers to 1024 ranks, from timings on one")
    add("--latency", metavar="US", type=_positive(float, 1e6), help="of the network, in microseconds (2)")
    add(
        "--bandwidth", metavar="GB/S", type=_positive(float, 1e6), help="of a node's link, in gigabytes a second (12.5)"
    )


def run(arguments: argparse.Namespace, world: "World | None" = None) -> int:
    mode = _mode(arguments)
    from hpcrnot.cli import scaling_report
    from hpcrnot.scaling import launching, measuring
    from hpcrnot.scaling.study import open_study

    if mode == "measure":
        world = world or start_world()
        measuring.measure(world.on_root(lambda: open_study(arguments.measure)), world)
    elif mode == "project":
        world = world or start_world()
        alone = world.split(world.rank)
        world.on_root(lambda: _project(arguments, alone))
    elif mode == "collect":
        _once(world, lambda: scaling_report.report_study(open_study(arguments.collect)))
    elif mode == "batch":
        _once(world, lambda: _write_scripts(arguments))
    elif world is None:
        launcher = launching.launcher_words(arguments.launcher, batch=False)
        _conduct(arguments, None, lambda ranks, study: launching.launch_point(ranks, study, launcher))
    else:
        if arguments.launcher is not None:
            raise InputError("--launcher: this command runs under a launcher already; start it without one")
        if arguments.ranks[-1] > world.size:
            raise InputError(
                f"--ranks: asks for {arguments.ranks[-1]}, and the launcher started {world.size}. Start that many, "
                "or start this command without a launcher"
            )
        ranks_at_hand = world
        _conduct(arguments, world, lambda ranks, study: measuring.measure_on_first(ranks, study, ranks_at_hand))
    return 0


def _mode(arguments: argparse.Namespace) -> str:
    """Refuses an option that would have no effect."""
    given = [name for names in _OPTIONS.values() for name in names if getattr(arguments, name)]
    mode = next((name for name in ("measure", "collect", "project", "batch") if name in given), "ranks")
    if spare := [name for name in given if name not in _OPTIONS[mode]]:
        option = {"job": "JOB", "settings": "--set"}.get(spare[0], f"--{spare[0].replace('_', '-')}")
        raise InputError(
            f"{option}: has no meaning {'in a study run at once' if mode == 'ranks' else f'with --{mode}'}"
        )
    if "job" in _OPTIONS[mode] and not arguments.job:
        raise InputError("JOB: is missing, as in `hpcrnot scaling hhg --ranks 1,2,4`")
    if "ranks" in _OPTIONS[mode] and not arguments.ranks:
        raise InputError("--ranks: is missing, as in --ranks 1,2,4")
    return mode


def _conduct(
    arguments: argparse.Namespace, world: "World | None", measure: Callable[[int, "Study"], str | None]
) -> None:
    """A point that fails, for want of memory say, does not end the rest."""
    from hpcrnot.cli.scaling_report import report_study

    study = world.on_root(lambda: _new_study(arguments)) if world else _new_study(arguments)
    speaks, failed = world is None or world.is_root, []
    for ranks in study.ranks:
        if speaks:
            say(f"timing {ranks} rank{'s' * (ranks > 1)}")
        if failure := measure(ranks, study):
            failed.append(ranks)
            if speaks:
                warn(failure)
    if failed != study.ranks:
        _once(world, lambda: report_study(study))
    if failed:
        raise RunError(f"the measurement failed for --ranks {','.join(map(str, failed))}")


def _new_study(arguments: argparse.Namespace) -> "Study":
    from hpcrnot.scaling.study import Study

    job = read_job(arguments)
    directory = _directory(arguments, job.name)
    study = Study(directory, job, arguments.ranks, arguments.weak, arguments.repeats or 3, arguments.seconds or 1.0)
    study.create(arguments.overwrite)
    return study


def _write_scripts(arguments: argparse.Namespace) -> None:
    from hpcrnot.scaling.launching import launcher_words, write_script

    launcher = launcher_words(arguments.launcher, batch=True)
    study = _new_study(arguments)
    for ranks in study.ranks:
        write_script(ranks, study, launcher, arguments.ranks_per_node)
    say("submit these, with your partition and account:")
    print("\n".join(f"sbatch {shlex.quote(str(study.file(ranks, 'sh').absolute()))}" for ranks in study.ranks))
    say(f"and when they have run: hpcrnot scaling --collect {shlex.quote(str(study.directory.absolute()))}")


def _project(arguments: argparse.Namespace, alone: "World") -> None:
    from hpcrnot.cli.scaling_report import report_projection
    from hpcrnot.scaling.network import Link, Network
    from hpcrnot.scaling.projection import project
    from hpcrnot.scaling.study import make_directory

    job, usual = read_job(arguments), Network()
    link = Link(
        1e-6 * arguments.latency if arguments.latency else usual.link.latency,
        1e9 * arguments.bandwidth if arguments.bandwidth else usual.link.bandwidth,
    )
    network = Network(link, arguments.ranks_per_node or usual.ranks_per_node)
    columns = project(job, alone, network, arguments.seconds or 1.0)
    make_directory(directory := _directory(arguments, job.name))
    report_projection(columns, network, directory)


def _directory(arguments: argparse.Namespace, name: str) -> Path:
    return arguments.out or Path("runs", f"{name}_scaling")


def _once(world: "World | None", work: Callable[[], None]) -> None:
    return world.on_root(work) if world else work()


def _positive(kind: type, most: float) -> Callable[[str], float]:
    def convert(text: str) -> float:
        try:
            value = kind(text)
        except ValueError:
            value = math.nan
        if not 1e-6 <= value <= most:
            number = "a whole number from 1" if kind is int else "a number from 1e-6"
            raise argparse.ArgumentTypeError(f"must be {number} to {most:.0f}, not {text[:60]!r}")
        return value

    return convert


def _rank_counts(text: str) -> list[int]:
    return sorted({int(_positive(int, MOST_RANKS)(word)) for word in re.split(r"[,\s]+", text.strip(", "))})
