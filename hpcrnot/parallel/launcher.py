"""What the launcher says about this process, and the start of MPI. Importing this module starts nothing."""

import os
from typing import TYPE_CHECKING, NamedTuple

from hpcrnot.errors import InputError, RunError

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World

# Slurm's come last: inside an allocation, mpiexec starts its own daemons through srun, and the ranks inherit those.
_VARIABLES = (
    ("Open MPI's mpiexec", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("a PMI launcher (MPICH's mpiexec, or srun --mpi=pmi2)", "PMI_SIZE", "PMI_RANK"),
    ("srun", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)


class Launch(NamedTuple):
    launcher: str = "no launcher"
    size: int = 1
    rank: int = 0


def launch() -> Launch:
    """Who started this process, as which of how many."""
    for launcher, size, rank in _VARIABLES:
        if os.environ.get(size, "").isdecimal():
            own = os.environ.get(rank, "")
            return Launch(launcher, int(os.environ[size]), int(own) if own.isdecimal() else 0)
    return Launch()


def start_world() -> "World":
    """Start MPI. Refuses a launcher that has started separate programs, which would all write the same files."""
    # Open MPI before 4.1.7 and 5.0.6 can corrupt parallel writes unless it locks the ranges (its issue 12718).
    os.environ.setdefault("OMPI_MCA_fs_ufs_lock_algorithm", "3")
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        cause = str(error).partition("\n")[0]
        raise RunError(
            f"MPI cannot be started ({cause}). Load your cluster's MPI module, or on a laptop run `pip install mpich`."
        ) from error
    from hpcrnot.parallel.world import World

    world, started = World(), launch()
    if world.size == 1 < started.size:
        raise InputError(
            f"{started.launcher} started {started.size} processes, but the MPI library ({MPI.get_vendor()[0]}) sees "
            "each of them alone: the launcher does not match the library. Use the mpiexec that came with the library, "
            "or give srun the right --mpi option. `hpcrnot doctor` shows what is in use."
        )
    return world
