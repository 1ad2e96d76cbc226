"""Loading the MPI library and starting it, as mpi4py's own settings say. Importing this module starts nothing."""

import os
import sys
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Literal, NamedTuple

from hpcrnot.errors import RunError

ThreadLevel = Literal["funneled", "serialized"]
_THREAD_LEVELS = ("single", "funneled", "serialized", "multiple")
_INITIALIZE = "MPI4PY_RC_INITIALIZE"
_MPICH_MEMORY = "/dev/shm/mpich_shm_"

LOCK_SETTING = "OMPI_MCA_fs_ufs_lock_algorithm"
LOCK_WHOLE_FILE, LOCK_RANGES = "2", "3"


class Library(NamedTuple):
    vendor: str
    version: tuple[int, ...]
    file: str = ""  # empty where the system does not tell

    @property
    def corrupts_unlocked_writes(self) -> bool:
        """Whether MPI-IO may lose data unless it locks the file (Open MPI's issue 12718)."""
        return self.vendor == "Open MPI" and (self.version < (4, 1, 7) or (5,) <= self.version < (5, 0, 6))


def may_start_unasked() -> bool:
    """mpi4py's setting `initialize`, read as mpi4py reads it: the variable goes before `mpi4py.rc`."""
    import mpi4py

    if _INITIALIZE in os.environ:
        return os.environ[_INITIALIZE].lower() not in ("", "0", "n", "no", "off", "false")
    return getattr(mpi4py.rc, "initialize", True) not in (False, "no")


def import_unstarted(finalize: bool) -> ModuleType:
    """mpi4py's `MPI`, which this call does not start. `finalize` at exit holds only where the user has not chosen."""
    import mpi4py

    if "mpi4py.MPI" in sys.modules:
        return sys.modules["mpi4py.MPI"]
    rc = mpi4py.rc
    settings, variable = (rc.initialize, rc.finalize), os.environ.pop(_INITIALIZE, None)
    rc.initialize, rc.finalize = False, finalize if rc.finalize is None else rc.finalize
    try:
        from mpi4py import MPI
    finally:
        rc.initialize, rc.finalize = settings
        if variable is not None:
            os.environ[_INITIALIZE] = variable
    return MPI


def protect_parallel_writes(library: Library) -> None:
    """Makes a faulty Open MPI lock whole files. It does so on NFS anyway, where locking ranges would be weaker."""
    if library.corrupts_unlocked_writes:
        os.environ.setdefault(LOCK_SETTING, LOCK_WHOLE_FILE)


def start(mpi: ModuleType, needed: ThreadLevel) -> None:
    """Starts MPI at the `needed` thread level, unless the user has chosen: at "multiple", Open MPI may give up UCX."""
    from mpi4py import rc  # importing `MPI` has copied the MPI4PY_RC_* variables into it

    # Its defaults belong to its class. Of a level that it does not know, mpi4py has warned.
    chosen = vars(rc).get("thread_level")
    level = chosen if chosen in _THREAD_LEVELS else needed
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "suspicious MPI execution environment")  # on every rank; we say it once
        if rc.threads in (False, "no"):
            mpi.Init()
        else:
            mpi.Init_thread(getattr(mpi, f"THREAD_{level.upper()}"))


def mapped_files() -> list[str]:
    """The files in this process's memory. Empty where the system does not tell."""
    maps = Path("/proc/self/maps")
    lines = os.fsdecode(maps.read_bytes()).splitlines() if maps.exists() else []
    return [line.split(maxsplit=5)[-1] for line in lines]


@cache
def unlink_shared_memory() -> None:
    """Takes the name from MPICH's shared memory, which all ranks of a node have opened once MPI has started.

    MPICH 5 does so only as it ends, so killed ranks leave the memory behind. The name comes from the job's id. A
    requeued Slurm job has the same one, reads the dead ranks' messages, and aborts in MPI_Init.
    """
    for file in mapped_files():
        if file.startswith(_MPICH_MEMORY):
            with suppress(OSError):  # another rank was first
                Path(file).unlink()


def require_usable(mpi: ModuleType) -> None:
    """MPI may end the process over a call that comes before its start, after its end, or from the wrong thread."""
    if mpi.Is_finalized():
        raise RunError("MPI is not running: this process has finalised it, and it cannot be started twice")
    if not mpi.Is_initialized():
        raise RunError(
            f"MPI is not running, and mpi4py.rc.initialize or {_INITIALIZE} leaves its start to you. "
            "Call mpi4py.MPI.Init_thread() first, or remove that setting."
        )
    if mpi.Query_thread() < mpi.THREAD_SERIALIZED and not mpi.Is_thread_main():
        level = "single" if mpi.Query_thread() == mpi.THREAD_SINGLE else "funneled"
        raise RunError(
            f'MPI runs at the thread level "{level}", where only the thread that started it may use it. '
            'Call from that thread, or start MPI with mpi4py.rc.threads = True and thread_level = "serialized".'
        )
