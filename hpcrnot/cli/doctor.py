"""`hpcrnot doctor`: which libraries are in use, and whether they work together."""

import argparse

from hpcrnot.api.caller import Caller
from hpcrnot.api.doctor import BROKEN, examine
from hpcrnot.api.launch import may_have_peers

# Under a launcher, the trial uses the ranks at hand. Alone, it starts its own, so that we outlive a crash of MPI.
PARALLEL = may_have_peers()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Alone, it starts two ranks with the mpiexec on PATH; under mpiexec or srun, it tries those ranks. "
        "It writes and removes a small file in the current directory. Exit code 1 means that something is broken."
    )


def run(arguments: argparse.Namespace, caller: Caller | None = None) -> int:
    speaks, broken = caller is None or caller.world.is_root, []
    for finding in examine(caller.world if caller else None):
        if speaks:
            text = finding.text.replace("\n", "\n" + 18 * " ")
            print(f"{finding.verdict:8}{finding.topic:10}{text}", flush=True)
        if finding.verdict == BROKEN:
            broken.append(finding.topic)
    if speaks:
        print(f"Broken: {', '.join(broken)}." if broken else "Nothing is broken.", flush=True)
    if caller:
        caller.world.barrier()  # no rank leaves before the report is out
    return 1 if broken else 0
