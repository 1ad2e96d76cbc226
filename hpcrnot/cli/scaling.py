"""`hpcrnot scaling`: measure how a job's speed grows with its ranks, or project it."""

import argparse
from pathlib import Path

from hpcrnot.api.caller import Caller
from hpcrnot.api.launch import may_have_peers
from hpcrnot.cli.options import add_settings_argument, flag_of
from hpcrnot.errors import ArgumentError

# Alone, the command launches each point, and must not start MPI itself. Under a launcher it uses the ranks it has.
PARALLEL = may_have_peers()

_JOB = ("job", "settings", "out", "seconds")
_STUDY = (*_JOB, "ranks", "weak", "repeats", "launcher", "overwrite")
_OPTIONS = {  # that each way to call the command takes
    "ranks": _STUDY,
    "batch": (*_STUDY, "batch", "ranks_per_node"),
    "project": (*_JOB, "project", "latency", "bandwidth", "ranks_per_node", "node_memory"),
    "collect": ("collect",),
    "measure": ("measure",),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", metavar="JOB", nargs="?", help="a job file, or the name of a bundled job")
    add_settings_argument(parser)
    parser.add_argument("--out", metavar="DIR", type=Path, help="for all that is written (runs/<job name>_scaling)")
    parser.add_argument("--seconds", metavar="S", help="of each timing (1)")

    add = parser.add_argument_group("a study").add_argument
    add("--ranks", metavar="LIST", help="the numbers of ranks to measure, as in 1,2,4")
    add("--weak", action="store_true", help="let the grid, or TDRNOT's orbitals, grow with the ranks")
    add("--repeats", metavar="K", help="timings of each point (3)")
    add("--launcher", metavar="COMMAND", help='such as "srun --mpi=pmix" (mpiexec; with --batch, srun)')
    add("--overwrite", action="store_true", help="replace the study that DIR holds")

    add = parser.add_argument_group("on a cluster").add_argument
    add("--batch", action="store_true", help="measure nothing, but write a Slurm script for each point")
    add("--ranks-per-node", metavar="K", help="for the scripts, or a projection (32)")
    add("--measure", metavar="DIR", type=Path, help="what a script runs: measure the point for the ranks started")
    add("--collect", metavar="DIR", type=Path, help="write the table and the plot of the points measured so far")

    add = parser.add_argument_group("a projection").add_argument
    add("--project", action="store_true", help="project each solver to 1024 ranks, from timings on one")
    add("--latency", metavar="US", help="of the network, in microseconds (2)")
    add("--bandwidth", metavar="GB/S", help="of a node's link, in gigabytes a second (12.5)")
    add("--node-memory", metavar="GB", help="of each node, in gigabytes (128)")


def run(arguments: argparse.Namespace, caller: Caller | None = None) -> int:
    mode = _mode(arguments)
    from hpcrnot.cli.scaling_modes import run_mode

    run_mode(mode, arguments, caller)
    return 0


def _mode(arguments: argparse.Namespace) -> str:
    """The way in which the command was called, as a key of `_OPTIONS`. Refuses an option that would have no effect."""
    given = [name for names in _OPTIONS.values() for name in names if getattr(arguments, name) not in (None, False, [])]
    mode = next((name for name in ("measure", "collect", "project", "batch") if name in given), "ranks")
    if spare := [name for name in given if name not in _OPTIONS[mode]]:
        setting = "in a study run at once" if mode == "ranks" else f"with {flag_of(mode)}"
        raise ArgumentError(spare[0], f"has no meaning {setting}")
    if "job" in _OPTIONS[mode] and not arguments.job:
        raise ArgumentError("job", "is missing, as in `hpcrnot scaling hhg --ranks 1,2,4`")
    if "ranks" in _OPTIONS[mode] and arguments.ranks is None:
        raise ArgumentError("ranks", "is missing, as in --ranks 1,2,4")
    return mode
