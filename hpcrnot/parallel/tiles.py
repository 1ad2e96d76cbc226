"""A square array in row slabs, whose ranks take turns at its rows and at its columns.

Each rank's rows are cut into panels, and each panel into square tiles. `home[panel]` holds the tiles of the
rank's rows, and `away[panel]` those of its columns; `turn` hands the array from the one to the other. Ranks
on one node see all tiles through an MPI window, so their turn is a barrier. Otherwise it is one all-to-all.
"""

import os
import shutil
from pathlib import Path

import numpy as np
from mpi4py import MPI

from hpcrnot.arrays import ComplexArray
from hpcrnot.errors import InputError
from hpcrnot.parallel.shares import divide
from hpcrnot.parallel.world import World

_LINE = 64  # bytes


class TiledSlab:
    def __init__(self, world: World, points: int, edge: int) -> None:
        self.world, self.edge = world, edge
        shares = divide(points, world.size)
        self.share = shares[world.rank]
        self.panels = -(-shares[0].count // edge)  # the same on all ranks; the last may be partly or wholly empty
        self.tiles = self.panels * world.size
        # The grid index at which each tile starts. Tiles that overhang a rank's share hold spare entries.
        self.first_columns = np.array(
            [min(share.start + panel * edge, share.stop) for share in shares for panel in range(self.panels)]
        )
        self._window: MPI.Win | None = None
        self._messages: list[list] = []
        # An odd number of tiles from one panel to the next, or a column of tiles would evict itself from the cache.
        pitch, area = self.tiles | 1, edge * edge
        if world.size == 1 or _window_suits(world, 16 * self.tiles * pitch * area):
            whole = self._allocate_shared(self.panels * pitch * area).reshape(self.tiles, pitch, area)
            own = slice(world.rank * self.panels, (world.rank + 1) * self.panels)
            self._home, self._away = whole[own], whole[:, own]
        else:
            self._home = _aligned_zeros(self.panels * pitch * area).reshape(self.panels, pitch, area)
            self._away = _aligned_zeros(self.tiles * (self.panels | 1) * area).reshape(self.tiles, -1, area)
            self._messages = [
                self._message(self._home, self.panels),
                self._message(self._away, self.panels * (self.panels | 1)),
            ]
        self.home: list[ComplexArray] = list(self._home[:, : self.tiles])
        self.away: list[ComplexArray] = list(self._away.transpose(1, 0, 2)[: self.panels])
        # Between steps the same memory holds plain rows.
        self.padded_rows: ComplexArray = self._home.reshape(self.panels * edge, pitch * edge)
        self.rows: ComplexArray = self.padded_rows[: self.share.count, :points]

    def turn(self, homeward: bool) -> None:
        if self._window is not None:
            self._window.Sync()
            self.world.barrier()
            self._window.Sync()
        elif self._messages:
            self.world.wait(self.world.comm.Ialltoall(*self._messages[:: -1 if homeward else 1]))

    def close(self) -> None:
        del self.home, self.away, self.rows, self.padded_rows, self._home, self._away
        if self._window is not None:
            self._window.Unlock_all()
            self._window.Free()
        while self._messages:
            self._messages.pop()[-1].Free()

    def _allocate_shared(self, entries: int) -> ComplexArray:
        """All ranks' `entries`, one after the other."""
        if self.world.size == 1:
            return _aligned_zeros(entries)
        size = 16 * entries * self.world.size
        # Rank 0 names the size, but each page comes to lie near the rank that first writes it.
        self._window = MPI.Win.Allocate_shared((size + _LINE) * self.world.is_root, comm=self.world.comm)
        self._window.Lock_all(MPI.MODE_NOCHECK)
        memory = np.frombuffer(self._window.Shared_query(0)[0], np.uint8)
        whole = _from_cache_line(memory, size)
        whole[self.world.rank * entries :][:entries] = 0
        self.turn(homeward=True)
        return whole

    def _message(self, tiles: ComplexArray, spacing: int) -> list:
        """Each rank's part is panels × panels tiles, and the next rank's starts `spacing` tiles later.

        A derived type keeps the counts far below 2³¹, and spares us the packing.
        """
        tile = MPI.C_DOUBLE_COMPLEX.Create_contiguous(self.edge**2)
        square = tile.Create_vector(self.panels, self.panels, tiles.shape[1])
        part = square.Create_resized(0, spacing * tile.extent).Commit()
        square.Free()
        tile.Free()
        return [tiles, 1, part]


def _window_suits(world: World, size: int) -> bool:
    def choose() -> bool:
        choice = os.environ.get("HPCRNOT_EXCHANGE", "auto")
        if choice not in ("auto", "messages"):
            raise InputError(f"the environment variable HPCRNOT_EXCHANGE is {choice!r}; it can be auto or messages")
        # A window larger than the shared-memory file system, often 64 MB in a container, ends in a bus error.
        room = shutil.disk_usage("/dev/shm").free if Path("/dev/shm").is_dir() else 0
        return choice == "auto" and world.ranks_on_node == world.size and 2 * size < room

    return world.on_root(choose)


def _aligned_zeros(entries: int) -> ComplexArray:
    return _from_cache_line(np.zeros(16 * entries + _LINE, np.uint8), 16 * entries)


def _from_cache_line(memory: np.ndarray, size: int) -> ComplexArray:
    return memory[-memory.ctypes.data % _LINE :][:size].view(np.complex128)
