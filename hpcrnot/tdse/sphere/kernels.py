"""The compiled loops that work on all partial waves at a pair of shells.

They take half a tile at a time. A `block` holds both halves, shape (2, waves, `STRIDE`), in the order of
`Channels.entry`. A `result` holds one half, with l₁ and l₂ changed round, so that the inner loop writes neighbours.
"""

from typing import Any

from hpcrnot.arrays import ComplexArray, IndexArray, RealArray
from hpcrnot.numerics.jit.decorator import compiled
from hpcrnot.numerics.simd import LANES, combined, load, partwise, prefetch, spread, store, transposed
from hpcrnot.space.sphere.layout import SHELL
from hpcrnot.tdse.sphere.layout import TILE

HALF = TILE // 2
STRIDE = HALF + LANES  # an odd number of cache lines, or the waves would evict each other
_AHEAD = 4  # channels whose tiles are on their way into the cache
_ROOT_TWO = 2**0.5


@compiled
def act_on_pairs(
    table: ComplexArray,
    places: IndexArray,
    field: float,
    waves: tuple[IndexArray, float, IndexArray, Any, Any],
    potentials: tuple[IndexArray, RealArray, RealArray, RealArray],
    work: tuple[ComplexArray, ComplexArray, ComplexArray, ComplexArray],
    measured: ComplexArray,
) -> None:
    """Ψ → −i (1/r₁₂ + E·z − iΓ) Ψ in the tiles. The `forms` are `measured` first, if that has any room."""
    entries, sign, starts, couplings, forms = waves
    shell_pairs, multipoles, radii, absorber = potentials
    block, result, partial_sums, factors = work
    orders = multipoles.shape[1]
    for pair in range(len(places)):
        read_block(block, table, places[pair], entries, sign)
        if len(measured):
            measure_block(measured[pair], block, *forms)
        outer, inner = SHELL * shell_pairs[pair, 0], SHELL * shell_pairs[pair, 1]
        for half in range(2):
            for x in range(0, HALF, LANES):
                first, second, at = outer + (half * HALF + x) // SHELL, inner + x % SHELL, half * HALF + x
                for order in range(1, orders):
                    value = load(multipoles, (pair * orders + order) * TILE + at)
                    store(factors, order * HALF + x, combined(value, value))
                of_first, of_second = spread(field * radii[first]), field * load(radii, second)
                store(factors, orders * HALF + x, combined(of_first, of_first))
                store(factors, (orders + 1) * HALF + x, combined(of_second, of_second))
                absorption = -absorber[first] - load(absorber, second)
                store(factors, x, combined(load(multipoles, pair * orders * TILE + at), absorption))
            _couple(result, block[half], partial_sums, factors, starts, couplings, field != 0)
            write_half(result, half, table, places[pair], entries, sign, -1j)


@compiled
def read_block(block: ComplexArray, table: ComplexArray, places: IndexArray, entries: IndexArray, sign: float) -> None:
    """`entries` gives each kept channel's place in the block, and that with l₁ and l₂ changed round."""
    for channel in range(len(places)):
        direct, mirrored = TILE * places[channel, 0], TILE * places[channel, 1]
        coming = min(channel + _AHEAD, len(places) - 1)
        for x in range(0, TILE, LANES):
            prefetch(table, TILE * places[coming, 0] + x)
            prefetch(table, TILE * places[coming, 1] + x)
        for half in range(2):
            own = STRIDE * (half * block.shape[1] + entries[channel, 0])
            other = STRIDE * (half * block.shape[1] + entries[channel, 1])
            for column in range(0, SHELL, LANES):
                at = mirrored + column * SHELL + half * LANES
                images = transposed(
                    load(table, at), load(table, at + SHELL), load(table, at + 2 * SHELL), load(table, at + 3 * SHELL)
                )
                for row in range(LANES):
                    x = row * SHELL + column
                    value = load(table, direct + half * HALF + x)
                    if own == other:
                        store(block, own + x, 0.5 * value + 0.5 * sign * images[row])
                    else:
                        store(block, own + x, (1 / _ROOT_TWO) * value)
                        store(block, other + x, (sign / _ROOT_TWO) * images[row])


@compiled
def write_half(
    result: ComplexArray,
    half: int,
    table: ComplexArray,
    places: IndexArray,
    entries: IndexArray,
    sign: float,
    factor: complex,
) -> None:
    """The reverse, times a `factor`."""
    for channel in range(len(places)):
        direct, mirrored = TILE * places[channel, 0], TILE * places[channel, 1]
        own, other = STRIDE * entries[channel, 1], STRIDE * entries[channel, 0]
        scale = factor if own == other else _ROOT_TWO * factor
        for x in range(0, HALF, LANES):
            store(table, direct + half * HALF + x, load(result, own + x) * scale)
        if direct == mirrored:
            continue
        for column in range(0, SHELL, LANES):
            at = other + column
            images = transposed(
                load(result, at), load(result, at + SHELL), load(result, at + 2 * SHELL), load(result, at + 3 * SHELL)
            )
            for row in range(LANES):
                store(table, mirrored + (column + row) * SHELL + half * LANES, images[row] * (sign * scale))


@compiled
def measure_block(measured: ComplexArray, block: ComplexArray, entries: IndexArray, values: RealArray) -> None:
    """Each form's value at each point of the tile is the real plus the imaginary part of what is `measured`."""
    measured[:] = 0
    for half in range(2):
        start = half * block.shape[1]
        for place in range(len(values)):
            out = entries[place, 0] * TILE + half * HALF
            left, right = STRIDE * (start + entries[place, 1]), STRIDE * (start + entries[place, 2])
            for x in range(0, HALF, LANES):
                product = partwise(load(block, left + x), load(block, right + x))
                store(measured, out + x, load(measured, out + x) + values[place] * product)


@compiled
def _couple(
    result: ComplexArray,
    psi: ComplexArray,
    partial_sums: ComplexArray,
    factors: ComplexArray,
    starts: IndexArray,
    couplings: Any,
    is_lit: bool,
) -> None:
    """The first of the `factors` is the monopole with the absorber. The others have each number twice."""
    groups, slots, bands, band_values, outputs, addends, addend_values, dark_groups = couplings
    waves, zero = len(bands), spread(0j)
    for second in range(waves):
        for m in range(min(len(starts) - 1, second + 1)):
            for first in range(m, waves):
                at = STRIDE * (starts[m] + (first - m) * (waves - m) + second - m)
                out = STRIDE * (starts[m] + (second - m) * (waves - m) + first - m)
                for x in range(0, HALF, LANES):
                    store(result, out + x, load(psi, at + x) * load(factors, x))
        for group in range(len(groups) if is_lit else dark_groups):
            m, out = groups[group, 0], 0
            if m > second:
                continue
            for slot in range(groups[group, 1], groups[group, 2]):
                term, sums = slots[slot, 1], (zero, zero, zero, zero, zero, zero, zero, zero)
                at = STRIDE * (slots[slot, 0] + bands[second, term, 0])
                for k in range(bands[second, term, 1]):
                    sums = _plus_multiple(sums, band_values[second, term, k], _load_half(psi, at + 2 * STRIDE * k))
                _store_half(partial_sums, out, _times(sums, _load_half(factors, HALF * slots[slot, 2])))
                out += HALF
            for output in range(groups[group, 3], groups[group, 4]):
                out = STRIDE * (starts[m] + (second - m) * (waves - m) + outputs[output, 0])
                sums = _load_half(result, out)
                for k in range(outputs[output, 1], outputs[output, 2]):
                    sums = _plus_multiple(sums, addend_values[k], _load_half(partial_sums, HALF * addends[k]))
                _store_half(result, out, sums)


# Half a tile is eight quads. As a tuple they stay in registers.


@compiled
def _load_half(array: ComplexArray, at: int) -> Any:
    return (
        *(load(array, at), load(array, at + LANES), load(array, at + 2 * LANES), load(array, at + 3 * LANES)),
        *(load(array, at + 4 * LANES), load(array, at + 5 * LANES), load(array, at + 6 * LANES)),
        load(array, at + 7 * LANES),
    )


@compiled
def _store_half(array: ComplexArray, at: int, quads: Any) -> None:
    for place in range(HALF // LANES):
        store(array, at + place * LANES, quads[place])


@compiled
def _plus_multiple(a: Any, c: float, b: Any) -> Any:
    return (
        *(a[0] + c * b[0], a[1] + c * b[1], a[2] + c * b[2], a[3] + c * b[3]),
        *(a[4] + c * b[4], a[5] + c * b[5], a[6] + c * b[6], a[7] + c * b[7]),
    )


@compiled
def _times(a: Any, b: Any) -> Any:
    return (
        *(partwise(a[0], b[0]), partwise(a[1], b[1]), partwise(a[2], b[2]), partwise(a[3], b[3])),
        *(partwise(a[4], b[4]), partwise(a[5], b[5]), partwise(a[6], b[6]), partwise(a[7], b[7])),
    )
