"""The loops of an evaluation over one rank's columns. `space.division` describes their arguments.

They take a chunk of columns at a time, which stays in cache. `scratch` is a stack that holds one.
"""

from hpcrnot.arrays import ComplexArray, IndexArray, RealArray
from hpcrnot.numerics.jit.decorator import compiled
from hpcrnot.numerics.simd import LANES, combined, load, spread, store, times_i
from hpcrnot.numerics.stacks import CHUNK, add_inner, combine, square_sum
from hpcrnot.space.division import Part

_INTERACTIONS, _RATES = Part.INTERACTIONS.value, Part.RATES.value


@compiled
def project_points(
    sums: ComplexArray,
    scratch: ComplexArray,
    bounds: IndexArray,
    field: float,
    table: ComplexArray,
    potential: ComplexArray,
    position: RealArray,
    weight: float,
    start: int,
    stop: int,
) -> None:
    """These columns' parts of ⟨u|Y⟩ and of ⟨u|v + E·z − iΓ|u⟩, as the first two `sums`.

    The second holds two Hermitian matrices for the price of one.
    """
    count, width, narrow = len(scratch), table.shape[1], scratch.shape[1]
    orbitals, interactions = table[:count], table[_INTERACTIONS * count : _RATES * count]
    sums[:2] = 0
    for first in range(start, stop, CHUNK):
        last = min(first + CHUNK, stop)
        for x in range(first, last, LANES):
            local = load(potential, x) + combined(field * load(position, x), spread(0.0))
            for row in range(count):
                store(scratch, row * narrow + x - first, load(orbitals, row * width + x) * local)
        add_inner(sums[0], orbitals, interactions, 0, bounds, first, last, weight)
        add_inner(sums[1], orbitals, scratch, first, bounds, first, last, weight)


@compiled
def mix(
    table: ComplexArray,
    mixing: ComplexArray,
    bounds: IndexArray,
    field: float,
    potential: ComplexArray,
    position: RealArray,
    start: int,
    stop: int,
) -> None:
    """rates = mixing @ [u; Y] − i (v + E·z − iΓ) u."""
    count, width = len(mixing), table.shape[1]
    rates, both = table[_RATES * count : (_RATES + 1) * count], table[: _RATES * count]
    for first in range(start, stop, CHUNK):
        last = min(first + CHUNK, stop)
        combine(rates, 0, mixing, both, bounds, first, last)
        for x in range(first, last, LANES):
            local = times_i(load(potential, x) + combined(field * load(position, x), spread(0.0)))
            for at in range(x, rates.size, width):
                store(rates, at, load(rates, at) - load(both, at) * local)


@compiled
def square_of_changes(
    changes: ComplexArray, coefficients: ComplexArray, scratch: ComplexArray, bounds: IndexArray, start: int, stop: int
) -> float:
    """The squared size of the orbitals' changes, each weighed by its amplitude in Ψ."""
    square = 0.0
    for first in range(start, stop, CHUNK):
        last = min(first + CHUNK, stop)
        combine(scratch, first, coefficients, changes, bounds, first, last)
        square += square_sum(scratch, 0, last - first)
    return square


@compiled
def add_density(
    values: RealArray,
    table: ComplexArray,
    mixing: ComplexArray,
    scratch: ComplexArray,
    bounds: IndexArray,
    start: int,
    stop: int,
) -> None:
    """values += 2 Σ u_j* mixing_jk u_k."""
    count, orbitals = len(mixing), table[: len(mixing)]
    for first in range(start, stop, CHUNK):
        last = min(first + CHUNK, stop)
        combine(scratch, first, mixing, orbitals, bounds, first, last)
        for row in range(count):
            own, mixed, out = orbitals[row, first:last], scratch[row], values[first - start : last - start]
            for x in range(last - first):
                out[x] += 2 * (own[x].real * mixed[x].real + own[x].imag * mixed[x].imag)
