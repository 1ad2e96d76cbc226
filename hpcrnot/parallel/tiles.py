"""A square array in row slabs, whose ranks take turns at its rows and at its columns.

Each rank's rows are cut into panels, and each panel into square tiles. `home[panel, tile]` holds the tiles of the
rank's rows, and `away[tile, panel]` those of its columns; `turn` hands the array from the one to the other. Ranks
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
        self._tile_row: MPI.Datatype | None = None
        shape = (self.panels, self.tiles, edge * edge)
        if world.size == 1 or _window_suits(world, 16 * (self.tiles * edge) ** 2):
            whole = self._allocate_shared(int(np.prod(shape))).reshape(self.tiles, self.tiles, -1)
            own = slice(world.rank * self.panels, (world.rank + 1) * self.panels)
            self.home, self.away = whole[own], whole[:, own]
        else:
            self.home = _aligned_zeros(int(np.prod(shape))).reshape(shape)
            self.away = _aligned_zeros(self.home.size).reshape(self.tiles, self.panels, -1)
            self._describe_messages()
        # Between steps the same memory holds plain rows.
        self.padded_rows: ComplexArray = self.home.reshape(self.panels * edge, self.tiles * edge)
        self.rows: ComplexArray = self.padded_rows[: self.share.count, :points]

    def turn(self, homeward: bool) -> None:
        if self._window is not None:
            self._window.Sync()
            self.world.barrier()
            self._window.Sync()
        elif self._tile_row is not None:
            home, away = [self.home, 1, self._home_block], [self.away, self.panels, self._tile_row]
            self.world.wait(self.world.comm.Ialltoall(*((away, home) if homeward else (home, away))))

    def close(self) -> None:
        del self.home, self.away, self.rows, self.padded_rows
        if self._window is not None:
            self._window.Unlock_all()
            self._window.Free()
        elif self._tile_row is not None:
            self._tile_row.Free()
            self._home_block.Free()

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

    def _describe_messages(self) -> None:
        """Derived types keep the counts far below 2³¹, and spare us the packing."""
        tile = MPI.C_DOUBLE_COMPLEX.Create_contiguous(self.edge**2)
        self._tile_row = tile.Create_contiguous(self.panels).Commit()
        block = self._tile_row.Create_vector(self.panels, 1, self.world.size)
        self._home_block = block.Create_resized(0, self._tile_row.extent).Commit()
        block.Free()
        tile.Free()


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
