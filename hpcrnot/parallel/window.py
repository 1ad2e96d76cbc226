"""Memory that the ranks of one node share through an MPI window."""

import os
import shutil
from collections.abc import Callable
from pathlib import Path

import numpy as np

from hpcrnot.arrays import CACHE_LINE, from_cache_line
from hpcrnot.errors import InputError
from hpcrnot.parallel.world import World

COUNTER = 16  # 64-bit integers from one rank's counter in a window to the next, so that they share no cache line
_MOST_WATCHED = 16  # ranks that meet by watching each other's counters; MPI's barrier scales better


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
        from mpi4py import MPI  # importing this module must start nothing

        self._world = world
        watched = world.size * COUNTER // 2  # entries for the ranks' counts of their meetings
        size = 16 * (watched + entries) + CACHE_LINE
        # Rank 0 names the size, but each page comes to lie near the rank that first writes it.
        self._window = MPI.Win.Allocate_shared(size * world.is_root, comm=world.comm)
        self._window.Lock_all(MPI.MODE_NOCHECK)
        memory = from_cache_line(np.asarray(self._window.Shared_query(0)[0]), watched + entries)
        self.array, self._meetings = memory[watched:], memory[:watched].view(np.int64)[::COUNTER].data
        self.array[world.share(entries).span], self._meetings[world.rank] = 0, 0
        self._meet_by(world.barrier)

    def meet(self) -> None:
        """Wait for all ranks; afterwards each sees what the others have written."""
        self._meet_by(self._watch if self._world.size <= _MOST_WATCHED else self._world.barrier)

    def _meet_by(self, wait: Callable[[], None]) -> None:
        self._window.Sync()
        wait()
        self._window.Sync()

    def _watch(self) -> None:
        """It takes a fifth of the time of MPICH's barrier."""
        world, meetings, looks = self._world, self._meetings, 0
        meetings[world.rank] = count = meetings[world.rank] + 1
        while min(meetings) < count:
            if world.yields:
                os.sched_yield()
            if not (looks := looks + 1) % 256:
                world.comm.Iprobe()  # a late rank may be waiting for a message that MPI has yet to pass on

    def close(self) -> None:
        self._window.Unlock_all()
        self._window.Free()
