"""The compiled loops between the FFTs. A `block` is one panel's rows, small enough to stay in cache.

`tiles` is a panel of a `TiledSlab`, shape (tiles, edge²) and perhaps strided. Tiles are always written straight
and read transposed, which is what turns rows into columns.
"""

import numpy as np

from hpcrnot.arrays import ComplexArray, IndexArray, RealArray
from hpcrnot.compiled.factors import small_rotation
from hpcrnot.compiled.jit import compiled
from hpcrnot.compiled.quads import LANES, load, prefetch, spread, store, transposed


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
def scatter_tiles(block: ComplexArray, tiles: ComplexArray, first_columns: IndexArray) -> None:
    edge, stride = block.shape
    pitch = tiles.strides[0] // 16
    for tile in range(len(first_columns)):
        for column in range(0, edge, LANES):
            for row in range(0, edge, LANES):
                source, target = row * stride + first_columns[tile] + column, tile * pitch + row * edge + column
                for lane in range(LANES):
                    store(tiles, target + lane * edge, load(block, source + lane * stride))


@compiled
def drift_rows(block: ComplexArray, drift: ComplexArray, points: int, coming: ComplexArray, half: int) -> None:
    """Multiply by the drift, and meanwhile fetch one half of the `coming` panel's tiles from memory."""
    edge, stride = block.shape
    pitch, area = coming.strides[0] // 16, edge * edge
    tile, entry = half * (len(coming) // 2), 0
    for row in range(0, edge * stride, LANES * stride):
        for j in range(0, points, LANES):
            factor = load(drift, j)
            for lane in range(LANES):
                index = row + lane * stride + j
                store(block, index, load(block, index) * factor)
            prefetch(coming, tile * pitch + entry)
            prefetch(coming, tile * pitch + entry + LANES)
            entry += 2 * LANES
            if entry == area:
                tile, entry = tile + 1, 0


@compiled
def kick_rows(
    block: ComplexArray, first: int, count: int, points: int, single: ComplexArray, pair: ComplexArray
) -> None:
    """Multiply row i = first + r by single[i] · single[j] · pair[j − i + n − 1]."""
    stride = block.shape[1]
    for row in range(count):
        i = first + row
        own, start, diagonal = spread(single[i]), row * stride, points - 1 - i
        for j in range(0, points, LANES):
            factor = load(pair, diagonal + j) * (load(single, j) * own)
            store(block, start + j, load(block, start + j) * factor)


@compiled
def middle_kick_rows(
    block: ComplexArray,
    first: int,
    count: int,
    points: int,
    single: ComplexArray,
    pair: ComplexArray,
    slope: RealArray,
    pair_slope: RealArray,
) -> None:
    """As `kick_rows`, with the one term of |∇V|² that does not factorise: 2w′(xⱼ − xᵢ)·(v′(xⱼ) − v′(xᵢ))."""
    stride = block.shape[1]
    for row in range(count):
        i = first + row
        own, own_slope, start, diagonal = spread(single[i]), spread(slope[i]), row * stride, points - 1 - i
        for j in range(0, points, LANES):
            angle = load(pair_slope, diagonal + j) * (load(slope, j) - own_slope)
            factor = load(pair, diagonal + j) * (load(single, j) * own)
            store(block, start + j, (load(block, start + j) * small_rotation(angle)) * factor)


@compiled
def copy_rows(source: ComplexArray, target: ComplexArray, points: int) -> None:
    for row in range(len(source)):
        for j in range(0, points, LANES):
            store(target, row * target.shape[1] + j, load(source, row * source.shape[1] + j))


@compiled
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
