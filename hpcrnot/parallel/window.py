"""Memory that the ranks of one node share through an MPI window."""

import os
import shutil
from pathlib import Path

import numpy as np
from mpi4py import MPI

from hpcrnot.arrays import CACHE_LINE, from_cache_line
from hpcrnot.errors import InputError
from hpcrnot.parallel.world import World

COUNTER = 16  # 64-bit integers from one rank's counter in a window to the next, so that they share no cache line


def window_suits(world: World, entries: int) -> bool:
    """Collective. Whether the ranks are several, on one node, and may share this many complex numbers."""

    def choose() -> bool:
        choice = os.environ.get("HPCRNOT_EXCHANGE", "auto")
        if choice not in ("auto", "messages"):
            raise InputError(f"the environment variable HPCRNOT_EXCHANGE is {choice!r}; it can be auto or messages")
        # A window larger than the shared-memory file system, often 64 MB in a container, ends in a bus error.
        room = world.node_share * shutil.disk_usage("/dev/shm").free if Path("/dev/shm").is_dir() else 0
        return choice == "auto" and world.ranks_on_node == world.size and 2 * 16 * entries < room

    return world.size > 1 and world.on_root(choose)


class Window:
    """`array` is the same memory on all ranks, and starts as zeros. Making and closing it are collective."""

    def __init__(self, world: World, entries: int) -> None:
        self._world = world
        # Rank 0 names the size, but each page comes to lie near the rank that first writes it.
        self._window = MPI.Win.Allocate_shared((16 * entries + CACHE_LINE) * world.is_root, comm=world.comm)
        self._window.Lock_all(MPI.MODE_NOCHECK)
        self.array = from_cache_line(np.asarray(self._window.Shared_query(0)[0]), entries)
        self.array[world.share(entries).span] = 0
        self.meet()

    def meet(self) -> None:
        """Wait for all ranks; afterwards each sees what the others have written."""
        self._window.Sync()
        self._world.barrier()
        self._window.Sync()

    def close(self) -> None:
        self._window.Unlock_all()
        self._window.Free()
