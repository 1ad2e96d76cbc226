"""Sums of (T − σ)⁻¹ times some terms, over two or four poles σ, in the basis of `ElementModes`.

The modes are eliminated at once, which leaves a tridiagonal system for the joints. That needs no pivoting: σ lies above
the real axis, so no pivot's imaginary part is smaller than σ's. For the modes the SIMD lanes run over four elements,
and for the joints over the poles. A group's `place` counts all groups before it, in all waves.

An orbital's T may be raised by one of a few shifts, each of which has its own factors.
"""

from typing import Any, NamedTuple

import numpy as np

from hpcrnot.arrays import ComplexArray, IndexArray, RealArray, aligned_zeros
from hpcrnot.numerics.jit.decorator import compiled, inlined
from hpcrnot.numerics.simd import LANES, add_product, load, reciprocal, spread, store, times_i, transposed
from hpcrnot.space.sphere.layout import GROUP
from hpcrnot.space.sphere.modes import AT_JOINT, JOINT, Chain

# A solution's tail falls exponentially with r, and processors are slow near underflow. So all sources get this much.
_FLOOR = 1e-70 + 0j

Place = tuple[int, int]  # a group's in the chain, and in the factors


class Factors(NamedTuple):
    """Of T + shift − σ. The mesh's padding has zeros, and so stays zero in all solutions."""

    of_modes: ComplexArray  # 1/(energy − σ), shape (shifts, waves, groups, modes, poles, elements of a group)
    of_joints: ComplexArray  # their LDLᵀ as L's entry and 1/D, shape (shifts, waves, elements, 2, a quad of poles)


def factorise(chain: Chain, elements: int, poles: ComplexArray, shifts: RealArray) -> Factors:
    """`elements` is their number without the padding."""
    waves, groups = chain.energies.shape[:2]
    factors = Factors(
        aligned_zeros(len(shifts), waves, groups, JOINT, len(poles), LANES),
        aligned_zeros(len(shifts), waves, LANES * groups, 2, LANES),
    )
    for of_modes, of_joints, shift in zip(*factors, shifts, strict=True):
        _factorise(of_modes, of_joints, np.resize(poles - shift, LANES), np.zeros(LANES, complex), elements, *chain)
    return factors


@compiled
def _factorise(
    of_modes: ComplexArray,
    of_joints: ComplexArray,
    poles: ComplexArray,
    scratch: ComplexArray,
    elements: int,
    energies: RealArray,
    inward: RealArray,
    outward: RealArray,
) -> None:
    for wave in range(len(energies)):
        inner_pivot = spread(0j)
        for element in range(elements):
            group, lane = divmod(element, LANES)
            link = spread(inward[wave, group, JOINT, lane] + 0j)
            outer_pivot = spread(energies[wave, group, JOINT, lane] + 0j) - load(poles, 0)
            for mode in range(JOINT):
                place = wave, group, mode, lane
                inverse = reciprocal(spread(energies[place] + 0j) - load(poles, 0))
                inner_pivot -= inward[place] * inward[place] * inverse
                link -= inward[place] * outward[place] * inverse
                outer_pivot -= outward[place] * outward[place] * inverse
                store(scratch, 0, inverse)
                for pole in range(of_modes.shape[3]):
                    of_modes[wave, group, mode, pole, lane] = scratch[pole]
            at = (wave * of_joints.shape[1] + element) * 2 * LANES
            if element:
                store(of_joints, at - LANES, reciprocal(inner_pivot))
                store(of_joints, at, link * reciprocal(inner_pivot))
            inner_pivot = outer_pivot - link * load(of_joints, at)


@compiled
def solve(
    chosen: IndexArray,
    weights: RealArray,
    of_modes: ComplexArray,
    of_joints: ComplexArray,
    inward: RealArray,
    outward: RealArray,
    held: IndexArray,
    shift_of: IndexArray,
    joints: ComplexArray,
    sources: ComplexArray,
    out: ComplexArray,
    terms: ComplexArray,
) -> None:
    """out = Σ_σ (T + shift − σ)⁻¹ Σ_t i·w_σt · terms[chosen[t]], for the first `held` orbitals of each wave.

    The poles come in pairs whose w are conjugates, and `weights` has a row with the real and one with the imaginary
    parts of each pair's first. The work space `joints` has a quad for each orbital and joint, from the nucleus on, and
    one more. `sources` has a group for each pole.
    """
    _, waves, groups, _, poles, _ = of_modes.shape
    width, row = out.shape[1], joints.shape[1] * LANES
    for wave in range(waves):
        for orbital in range(held[wave]):
            store(joints, orbital * row, spread(0j))
            for group in range(groups):
                place = wave * groups + group, (shift_of[orbital] * waves + wave) * groups + group
                at, joint = orbital * width + place[0] * GROUP, orbital * row + group * LANES * LANES
                _add_up(sources, terms, at, out.size, chosen, weights)
                inner2 = inner3 = outer2 = outer3 = spread(0j)
                inner0, inner1, outer0, outer1 = _eliminate(out, at, sources, 0, of_modes, inward, outward, place)
                if poles > 2:
                    inner2, inner3, outer2, outer3 = _eliminate(out, at, sources, 2, of_modes, inward, outward, place)
                inner, outer = transposed(inner0, inner1, inner2, inner3), transposed(outer0, outer1, outer2, outer3)
                store(joints, joint, load(joints, joint) + inner[0])
                store(joints, joint + LANES, outer[0] + inner[1])
                store(joints, joint + 2 * LANES, outer[1] + inner[2])
                store(joints, joint + 3 * LANES, outer[2] + inner[3])
                store(joints, joint + 4 * LANES, outer[3])
        _solve_joints(joints, of_joints, wave, held[wave], shift_of)
        for orbital in range(held[wave]):
            for group in range(groups):
                place = wave * groups + group, (shift_of[orbital] * waves + wave) * groups + group
                at, joint = orbital * width + place[0] * GROUP, orbital * row + group * LANES * LANES
                second, third = load(joints, joint + LANES), load(joints, joint + 2 * LANES)
                fourth = load(joints, joint + 3 * LANES)
                inner = transposed(load(joints, joint), second, third, fourth)
                outer = transposed(second, third, fourth, load(joints, joint + 4 * LANES))
                store(out, at + AT_JOINT, outer[0] + outer[1] + outer[2] + outer[3])
                _substitute(out, at, inner[:2], outer[:2], 0, of_modes, inward, outward, place)
                if poles > 2:
                    _substitute(out, at, inner[2:], outer[2:], 2, of_modes, inward, outward, place)


@inlined
def _add_up(
    sources: ComplexArray, terms: ComplexArray, at: int, size: int, chosen: IndexArray, weights: RealArray
) -> None:
    for part in range(len(weights)):
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = spread(_FLOOR)
        for i in range(len(chosen)):
            w, x = weights[part, i], chosen[i] * size + at
            s0, s1, s2 = s0 + w * load(terms, x), s1 + w * load(terms, x + 4), s2 + w * load(terms, x + 8)
            s3, s4 = s3 + w * load(terms, x + 12), s4 + w * load(terms, x + 16)
            s5, s6 = s5 + w * load(terms, x + 20), s6 + w * load(terms, x + 24)
        for mode, source in enumerate((s0, s1, s2, s3, s4, s5, s6)):
            store(sources, part * GROUP + mode * LANES, source)


@inlined
def _eliminate(
    out: ComplexArray,
    at: int,
    sources: ComplexArray,
    pole: int,
    of_modes: ComplexArray,
    inward: RealArray,
    outward: RealArray,
    place: Place,
) -> Any:
    """For a pair of poles, adds the modes' solutions with the joints held at zero. Returns the joints' sources."""
    real, imaginary = times_i(load(sources, pole * GROUP + AT_JOINT)), load(sources, (pole + 1) * GROUP + AT_JOINT)
    inner0, inner1, outer0, outer1 = spread(0j), spread(0j), real - imaginary, real + imaginary
    for x in range(0, AT_JOINT, LANES):
        real, imaginary = times_i(load(sources, pole * GROUP + x)), load(sources, (pole + 1) * GROUP + x)
        factor = (place[1] * AT_JOINT + x) * of_modes.shape[4] + pole * LANES
        y0, y1 = (real - imaginary) * load(of_modes, factor), (real + imaginary) * load(of_modes, factor + LANES)
        a, c = load(inward, place[0] * GROUP + x), load(outward, place[0] * GROUP + x)
        inner0, inner1, outer0, outer1 = inner0 - a * y0, inner1 - a * y1, outer0 - c * y0, outer1 - c * y1
        store(out, at + x, load(out, at + x) + y0 + y1 if pole else y0 + y1)
    return inner0, inner1, outer0, outer1


@inlined
def _solve_joints(joints: ComplexArray, factors: ComplexArray, wave: int, count: int, shift_of: IndexArray) -> None:
    """The orbitals take turns, so that no product need wait for the one before."""
    (_, waves, elements, _, _), row = factors.shape, joints.shape[1] * LANES
    first, of_shift = wave * elements * 2 * LANES, waves * elements * 2 * LANES
    for element in range(1, elements):
        for orbital in range(count):
            at = orbital * row + (element + 1) * LANES
            link = load(factors, first + shift_of[orbital] * of_shift + element * 2 * LANES)
            store(joints, at, load(joints, at) - load(joints, at - LANES) * link)
    for element in range(elements - 1, -1, -1):
        for orbital in range(count):
            at, own = orbital * row + (element + 1) * LANES, first + shift_of[orbital] * of_shift + element * 2 * LANES
            link = load(factors, own + 2 * LANES) if element < elements - 1 else spread(0j)
            store(joints, at, load(joints, at) * load(factors, own + LANES) - load(joints, at + LANES) * link)


@inlined
def _substitute(
    out: ComplexArray,
    at: int,
    inner: Any,
    outer: Any,
    pole: int,
    of_modes: ComplexArray,
    inward: RealArray,
    outward: RealArray,
    place: Place,
) -> None:
    """For a pair of poles, adds what the joints' solutions do to the modes."""
    for x in range(0, AT_JOINT, LANES):
        factor = (place[1] * AT_JOINT + x) * of_modes.shape[4] + pole * LANES
        a, c = load(inward, place[0] * GROUP + x), load(outward, place[0] * GROUP + x)
        pull = (a * inner[0] + c * outer[0]) * load(of_modes, factor)
        pull = add_product(pull, a * inner[1] + c * outer[1], load(of_modes, factor + LANES))
        store(out, at + x, load(out, at + x) - pull)
