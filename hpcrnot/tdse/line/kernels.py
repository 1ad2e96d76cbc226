"""The compiled loops between the FFTs. A `block` is one panel's rows, small enough to stay in cache.

`tiles` is a panel of a `TiledSlab`, shape (tiles, edge²) and perhaps strided. Tiles are always written straight
and read transposed, which is what turns rows into columns.
"""

import numpy as np

from hpcrnot.arrays import ComplexArray, IndexArray, RealArray
from hpcrnot.numerics.jit.decorator import allocating, compiled
from hpcrnot.numerics.simd import LANES, load, prefetch, spread, store, transposed
from hpcrnot.space.line.factors import rotated


@compiled
def gather_tiles(block: ComplexArray, tiles: ComplexArray, first_columns: IndexArray) -> None:
    """Tiles go in rising order, so each overwrites the spare entries of the one before."""
    edge, stride = block.shape
    pitch = tiles.strides[0] // 16
    for tile in range(len(first_columns)):
        for row in range(0, edge, LANES):
            for column in range(0, edge, LANES):
                source = tile * pitch + column * edge + row
                first, second, third, fourth = transposed(
                    load(tiles, source),
                    load(tiles, source + edge),
                    load(tiles, source + 2 * edge),
                    load(tiles, source + 3 * edge),
                )
                target = row * stride + first_columns[tile] + column
                store(block, target, first)
                store(block, target + stride, second)
                store(block, target + 2 * stride, third)
                store(block, target + 3 * stride, fourth)


@compiled
def scatter_tiles(
    block: ComplexArray, tiles: ComplexArray, first_columns: IndexArray, single: ComplexArray, first: int
) -> None:
    """Row r is multiplied by single[first + r] on its way, at no cost, as this loop waits for memory anyway."""
    edge, stride = block.shape
    pitch = tiles.strides[0] // 16
    for row in range(0, edge, LANES):
        i = min(first + row, len(single) - LANES)  # spare rows may lie beyond the grid
        top, second, third, fourth = (
            spread(single[i]),
            spread(single[i + 1]),
            spread(single[i + 2]),
            spread(single[i + 3]),
        )
        for tile in range(len(first_columns)):
            for column in range(0, edge, LANES):
                source, target = row * stride + first_columns[tile] + column, tile * pitch + row * edge + column
                store(tiles, target, load(block, source) * top)
                store(tiles, target + edge, load(block, source + stride) * second)
                store(tiles, target + 2 * edge, load(block, source + 2 * stride) * third)
                store(tiles, target + 3 * edge, load(block, source + 3 * stride) * fourth)


@compiled
def copy_rows(source: ComplexArray, target: ComplexArray, points: int, single: ComplexArray, first: int) -> None:
    for row in range(len(source)):
        factor = spread(single[min(first + row, points)])
        for j in range(0, points, LANES):
            store(target, row * target.shape[1] + j, load(source, row * source.shape[1] + j) * factor)


@compiled
def _fetch(coming: ComplexArray, tile: int, entry: int) -> tuple[int, int]:
    """Start fetching a quad of the coming panel from memory, and return the place of the next.

    The loops below share this work, so that the panel is in cache when its turn comes: each drift fetches a quarter
    of it, and the kick a half.
    """
    prefetch(coming, tile * (coming.strides[0] // 16) + entry)
    return (tile + 1, 0) if entry + LANES == coming.shape[1] else (tile, entry + LANES)


@compiled
def drift_rows(block: ComplexArray, drift: ComplexArray, points: int, coming: ComplexArray, quarter: int) -> None:
    edge, stride = block.shape
    tile, entry = quarter * len(coming) // 4, 0
    for row in range(0, edge * stride, LANES * stride):
        for j in range(0, points, LANES):
            factor = load(drift, j)
            for lane in range(LANES):
                index = row + lane * stride + j
                store(block, index, load(block, index) * factor)
            tile, entry = _fetch(coming, tile, entry)


@compiled
def kick_rows(
    block: ComplexArray,
    first: int,
    count: int,
    points: int,
    single: ComplexArray,
    pair: ComplexArray,
    coming: ComplexArray,
) -> None:
    """Multiply row i = first + r by single[j] · pair[j − i + n − 1]. Its single[i] is left to `scatter_tiles`."""
    stride = block.shape[1]
    tile, entry = len(coming) // 4, 0
    for row in range(0, count, 2):
        # Two rows share the loads and shuffles of `single`; a spare last row does no harm.
        start, diagonal = row * stride, points - 1 - first - row
        below = max(diagonal - 1, 0)
        for j in range(0, points, LANES):
            factor = load(single, j)
            store(block, start + j, (load(block, start + j) * factor) * load(pair, diagonal + j))
            store(block, start + stride + j, (load(block, start + stride + j) * factor) * load(pair, below + j))
            tile, entry = _fetch(coming, tile, entry)


@compiled
def middle_kick_rows(
    block: ComplexArray,
    first: int,
    count: int,
    points: int,
    single: ComplexArray,
    pair: ComplexArray,
    coming: ComplexArray,
    slope: RealArray,
    pair_slope: RealArray,
) -> None:
    """As `kick_rows`, with the one term of |∇V|² that does not factorise: 2w′(xⱼ − xᵢ)·(v′(xⱼ) − v′(xᵢ))."""
    stride = block.shape[1]
    tile, entry = len(coming) // 4, 0
    for row in range(0, count, 2):
        start, diagonal = row * stride, points - 1 - first - row
        below = max(diagonal - 1, 0)
        upper_slope, lower_slope = spread(slope[first + row]), spread(slope[first + row + 1])
        for j in range(0, points, LANES):
            factor, slopes = load(single, j), load(slope, j)
            upper = (load(block, start + j) * factor) * load(pair, diagonal + j)
            lower = (load(block, start + stride + j) * factor) * load(pair, below + j)
            store(block, start + j, rotated(upper, load(pair_slope, diagonal + j) * (slopes - upper_slope)))
            store(block, start + stride + j, rotated(lower, load(pair_slope, below + j) * (slopes - lower_slope)))
            tile, entry = _fetch(coming, tile, entry)


@allocating
def row_norms(rows: RealArray, count: int, points: int) -> RealArray:
    """Σⱼ|Ψᵢⱼ|² for the first `count` rows, given as their real view."""
    norms = np.empty(count)
    for i in range(count):
        row, norm = rows[i], 0.0
        for j in range(2 * points):
            norm += row[j] * row[j]
        norms[i] = norm
    return norms


@compiled
def weighted_norm(block: ComplexArray, first: int, count: int, single: RealArray, pair: RealArray) -> float:
    """Σ|Ψᵢⱼ|² · (single[j] + pair[j − i + n − 1]) over the block's rows."""
    points, energy = len(single), 0.0
    for row in range(count):
        values, diagonal = block[row], pair[points - 1 - first - row :]
        for j in range(points):
            energy += (values[j].real ** 2 + values[j].imag ** 2) * (single[j] + diagonal[j])
    return energy
