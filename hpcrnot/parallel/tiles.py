"""A square array in row slabs, whose ranks take turns at its rows and at its columns.

Each rank's rows are cut into panels, and each panel into square tiles. `home[panel]` holds the tiles of the
rank's rows, and `away[panel]` those of its columns; `turn` hands the array from the one to the other. Ranks
on one node see all tiles through an MPI window, so their turn is a barrier. Otherwise it is one all-to-all.
"""

import numpy as np
from mpi4py import MPI

from hpcrnot.arrays import ComplexArray
from hpcrnot.parallel.shares import divide
from hpcrnot.parallel.window import Window, private_zeros, window_suits
from hpcrnot.parallel.world import World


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
        self._messages: list[list] = []
        # An odd number of tiles from one panel to the next, or a column of tiles would evict itself from the cache.
        pitch, area = self.tiles | 1, edge * edge
        entries = self.tiles * pitch * area
        self._window = Window(world, entries) if window_suits(world, entries) else None
        if self._window or world.size == 1:
            whole = (self._window.array if self._window else private_zeros(entries)).reshape(self.tiles, pitch, area)
            own = slice(world.rank * self.panels, (world.rank + 1) * self.panels)
            self._home, self._away = whole[own], whole[:, own]
        else:
            self._home = private_zeros(self.panels * pitch * area).reshape(self.panels, pitch, area)
            self._away = private_zeros(self.tiles * (self.panels | 1) * area).reshape(self.tiles, -1, area)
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
            self._window.meet()
        elif self._messages:
            self.world.wait(self.world.comm.Ialltoall(*self._messages[:: -1 if homeward else 1]))

    def close(self) -> None:
        del self.home, self.away, self.rows, self.padded_rows, self._home, self._away
        if self._window is not None:
            self._window.close()
        while self._messages:
            self._messages.pop()[-1].Free()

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
