"""Working on a communicator that belongs to the caller. Importing this module starts nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from hpcrnot.errors import InputError
from hpcrnot.parallel.launcher import require_matching_launcher, running_mpi

if TYPE_CHECKING:
    from mpi4py import MPI

    from hpcrnot.parallel.world import World

    Communicator = MPI.Comm


@contextmanager
def duplicated_world(comm: "Communicator | None") -> Iterator["World"]:
    """A world on a duplicate of `comm` (by default of all ranks), so that our messages and the caller's cannot mix.

    MPI may end the process over a bad communicator, or if it is not running, so both are refused here.
    """
    mpi = running_mpi("serialized")  # callers may be on any thread, and take turns
    given = mpi.COMM_WORLD if comm is None else comm
    if not isinstance(given, mpi.Comm) or given == mpi.COMM_NULL or given.Is_inter():
        raise InputError("comm: must be an intracommunicator of mpi4py that this process is a member of")
    if given != mpi.COMM_SELF:
        require_matching_launcher(mpi)
    from hpcrnot.parallel.world import World

    own = mpi.Intracomm(given.Dup())
    try:
        yield World(own)
    finally:
        own.Free()
