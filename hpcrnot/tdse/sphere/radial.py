"""Between products of the ion's levels and the radial square, by real matrix products.

BLAS takes a piece as `planes`: each row's real parts, and then its imaginary parts. A channel that lies in one slab
stays in cache from the tiles to the levels and back.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hpcrnot.arrays import ComplexArray, IndexArray, RealArray, aligned_copy, aligned_zeros
from hpcrnot.numerics.jit.decorator import compiled
from hpcrnot.numerics.simd import LANES, load, prefetch, rejoined, separated, store
from hpcrnot.space.sphere.layout import SHELL
from hpcrnot.tdse.sphere.layout import MOST_COPIED, TILE, Piece, TileLayout
from hpcrnot.tdse.sphere.tiles import Tiles

Product = tuple[RealArray, RealArray, RealArray]  # the arguments of np.matmul
Visit = Callable[[Piece, RealArray], None]  # gets a piece's planes, shape (rows, 2, nodes)

_SMALL_PRODUCT = 10**6  # multiplications, up to which OpenBLAS does not copy its factors first


class Leg(NamedTuple):
    """A piece's way between its tiles and the levels."""

    places: IndexArray  # of the tiles, in the shape of the piece
    to_levels: list[Product]
    to_nodes: list[Product]
    at_levels: ComplexArray  # the planes, as compiled loops see them
    at_nodes: ComplexArray


class RadialSweep:
    def __init__(self, layout: TileLayout, tiles: Tiles, states: RealArray) -> None:
        """`states` has the shape (waves, levels, nodes)."""
        self._tiles, self._pieces, self._nodes, self._states = tiles, layout.pieces, layout.nodes, states
        self._transposed = states.mT if layout.nodes > MOST_COPIED else aligned_copy(states.mT)
        height = min(layout.slab_shape)
        self._buffers = aligned_zeros(2, height * layout.nodes)
        self.row_legs = [self._row_leg(piece) for piece in self._pieces]
        self.column_legs = [self._column_leg(piece) for piece in self._pieces if not self._is_whole(piece)]
        self._planes = [leg.at_levels.view(float).reshape(-1, 2, layout.nodes) for leg in self.row_legs]

    def sweep(self, visit: Visit, collect: bool = True, deliver: bool = True) -> None:
        """Collective. Bring what the pairs hold to the levels, `visit` each piece, and take that back to the pairs."""
        tiles = self._tiles
        if collect:
            tiles.pairs_to_columns()
            for leg in self.column_legs:
                self._to_levels(leg)
                _scatter(leg.at_levels, tiles.table, leg.places)
            tiles.columns_to_rows()
        for piece, leg, planes in zip(self._pieces, self.row_legs, self._planes, strict=True):
            if collect:
                self._to_levels(leg)
            visit(piece, planes)
            if deliver:
                self._to_nodes(leg)
        if deliver:
            tiles.rows_to_columns()
            for leg in self.column_legs:
                _gather(leg.at_levels, tiles.table, leg.places)
                self._to_nodes(leg)
            tiles.columns_to_pairs()

    def deliver(self, slab: np.ndarray) -> None:
        """Collective. Hand the pairs the values on the nodes, from a slab over the levels."""

        def fill(piece: Piece, planes: RealArray) -> None:
            planes[:, 0], planes[:, 1] = slab[piece.in_slab].real, slab[piece.in_slab].imag

        self.sweep(fill, collect=False)

    def collect(self, slab: ComplexArray) -> None:
        """Undo `deliver`: fill a slab over the levels from the tiles."""

        def read(piece: Piece, planes: RealArray) -> None:
            slab[piece.in_slab].real, slab[piece.in_slab].imag = planes[:, 0], planes[:, 1]

        self.sweep(read, deliver=False)

    def rehearse(self) -> None:
        """Compile the loops."""
        for loop in (_gather, _scatter):
            loop(self._buffers[0], self._tiles.table, np.zeros((0, 0), np.int64))

    def _to_levels(self, leg: Leg) -> None:
        _gather(leg.at_nodes, self._tiles.table, leg.places)
        for product in leg.to_levels:
            np.matmul(*product)

    def _to_nodes(self, leg: Leg) -> None:
        for product in leg.to_nodes:
            np.matmul(*product)
        _scatter(leg.at_nodes, self._tiles.table, leg.places)

    def _is_whole(self, piece: Piece) -> bool:
        return piece.span.stop - piece.span.start == self._nodes

    def _row_leg(self, piece: Piece) -> Leg:
        (one, other), channel = self._buffers_for(piece), piece.channel
        places = self._tiles.row_places[_strips(piece)]
        to_levels = [self._along_rows(other, self._transposed[channel.second], one)]
        to_nodes = [self._along_rows(one, self._states[channel.second], other)]
        if not self._is_whole(piece):
            return Leg(places, to_levels, to_nodes, one, other)
        to_levels.insert(0, self._along_columns(one, self._states[channel.first], other))
        to_nodes.append(self._along_columns(other, self._transposed[channel.first], one))
        return Leg(places, to_levels, to_nodes, one, one)

    def _column_leg(self, piece: Piece) -> Leg:
        (one, other), wave = self._buffers_for(piece), piece.channel.first
        places = self._tiles.column_places[_strips(piece)].T.copy()
        to_levels = self._along_columns(other, self._states[wave], one)
        return Leg(places, [to_levels], [self._along_columns(one, self._transposed[wave], other)], one, other)

    def _buffers_for(self, piece: Piece) -> ComplexArray:
        return self._buffers[:, : (piece.span.stop - piece.span.start) * self._nodes]

    def _along_rows(self, source: ComplexArray, matrix: RealArray, target: ComplexArray) -> Product:
        batches = self._batches(source)
        before, after = (one.view(float).reshape(batches, -1, self._nodes) for one in (source, target))
        return before, matrix, after

    def _along_columns(self, source: ComplexArray, matrix: RealArray, target: ComplexArray) -> Product:
        batches, nodes = self._batches(source), self._nodes
        after = target.view(float).reshape(batches, nodes // batches, -1)
        return matrix.reshape(batches, -1, nodes), source.view(float).reshape(nodes, -1), after

    def _batches(self, planes: ComplexArray) -> int:
        """Into which a product is cut, so that each is a small one."""
        return next((count for count in (1, 2, 4, 8) if 2 * len(planes) * self._nodes <= count * _SMALL_PRODUCT), 1)


def _strips(piece: Piece) -> slice:
    return slice(piece.in_slab.start // SHELL, piece.in_slab.stop // SHELL)


@compiled
def _gather(planes: ComplexArray, table: ComplexArray, places: IndexArray) -> None:
    strips, tiles = places.shape
    width = tiles * SHELL // 2
    for strip in range(strips):
        for tile in range(tiles):
            at, out = TILE * places[strip, tile], (2 * SHELL * strip * tiles + tile) * SHELL // 2
            coming = TILE * places[min(strip + 1, strips - 1), tile]
            for row in range(0, TILE, SHELL):
                prefetch(table, coming + row)
                prefetch(table, coming + row + LANES)
                real, imaginary = separated(load(table, at + row), load(table, at + row + LANES))
                store(planes, out, real)
                store(planes, out + width, imaginary)
                out += 2 * width


@compiled
def _scatter(planes: ComplexArray, table: ComplexArray, places: IndexArray) -> None:
    strips, tiles = places.shape
    width = tiles * SHELL // 2
    for strip in range(strips):
        for tile in range(tiles):
            at, source = TILE * places[strip, tile], (2 * SHELL * strip * tiles + tile) * SHELL // 2
            for row in range(0, TILE, SHELL):
                inner, outer = rejoined(load(planes, source), load(planes, source + width))
                store(table, at + row, inner)
                store(table, at + row + LANES, outer)
                source += 2 * width
