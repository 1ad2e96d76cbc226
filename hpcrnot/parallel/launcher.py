"""What the launcher says about this process, and the start of MPI. Importing this module starts nothing."""

import os
import sys
import warnings
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

from hpcrnot.errors import InputError, RunError

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World

_OPEN_MPI = "Open MPI's mpiexec"
# Slurm's come last: inside an allocation, mpiexec starts its own daemons through srun, and the ranks inherit those.
_VARIABLES = (
    (_OPEN_MPI, "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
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
    require_matching_launcher()
    from hpcrnot.parallel.world import World

    return World()


def load_mpi() -> ModuleType:
    """mpi4py's `MPI`, started."""
    # Open MPI before 4.1.7 and 5.0.6 can corrupt parallel writes unless it locks the ranges (its issue 12718).
    os.environ.setdefault("OMPI_MCA_fs_ufs_lock_algorithm", "3")
    import mpi4py

    deferred = "mpi4py.MPI" not in sys.modules and mpi4py.rc.initialize
    if deferred:  # to look at the library before it starts
        mpi4py.rc.initialize, mpi4py.rc.finalize = False, mpi4py.rc.finalize is not False
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        cause = str(error).partition("\n")[0]
        raise RunError(
            f"MPI cannot be started ({cause}). Load your cluster's MPI module, or on a laptop run `pip install mpich`."
        ) from error
    if deferred and not MPI.Is_initialized():
        vendor = MPI.get_vendor()[0]
        if launch().launcher == _OPEN_MPI and vendor == "MPICH" and "pmix" not in MPI.Get_library_version().lower():
            raise _mismatch(vendor)  # without PMIx, it would abort as it starts
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "suspicious MPI execution environment")  # on every rank; we say it once
            MPI.Init_thread()
    return MPI


def require_matching_launcher() -> None:
    """Refuses a launcher that has started separate programs, which would all write the same files."""
    mpi = load_mpi()
    if mpi.COMM_WORLD.Get_size() == 1 < launch().size:
        raise _mismatch(mpi.get_vendor()[0])


def _mismatch(vendor: str) -> InputError:
    started = launch()
    return InputError(
        f"{started.launcher} started {started.size} processes, which the MPI library ({vendor}) cannot join: "
        "the launcher does not match the library. Use the mpiexec that came with the library, "
        "or give srun the right --mpi option. `hpcrnot doctor` shows what is in use."
    )
