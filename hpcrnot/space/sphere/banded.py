"""The ion's Hamiltonian as the stiff part of the step, at a cost in proportion to the radius.

Each stage is a sum over the poles σ of `numerics.pade`, of (T − σ)⁻¹ times some terms. In the basis of `ElementModes`
the modes are eliminated at once, which leaves a tridiagonal system for the joints. That needs no pivoting: σ lies above
the real axis, so the imaginary part of every pivot is at least as large as σ's.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hpcrnot.arrays import ComplexArray, IndexArray, RealArray, aligned_zeros
from hpcrnot.numerics.exponential import Stage, Sum
from hpcrnot.numerics.jit.decorator import compiled
from hpcrnot.numerics.pade import partial_fractions
from hpcrnot.numerics.simd import LANES, load, reciprocal, spread, store, times_i, transposed
from hpcrnot.numerics.stacks import add_inner, stack
from hpcrnot.space.sphere.layout import GROUP
from hpcrnot.space.sphere.modes import JOINT, ElementModes
from hpcrnot.space.stiff import StiffEnergy

# A solve's tail falls exponentially with r, and processors are slow on numbers near underflow. So all sources get this.
_FLOOR = 1e-70
_AT_JOINT = JOINT * LANES  # within a group


class Factors(NamedTuple):
    """T − σ, for two or four poles."""

    of_modes: ComplexArray  # 1/(energy − σ), shape (waves, groups, modes, poles, elements of a group)
    of_joints: ComplexArray  # LDLᵀ: L's entry and 1/D, shape (waves, elements, 2, poles padded to a quad)


class BandedEnergy(StiffEnergy):
    def __init__(self, modes: ElementModes, components: ComplexArray, rates: ComplexArray, held: IndexArray) -> None:
        """`rates` is where the division leaves them on the nodes. Each wave holds the first `held` orbitals."""
        self._modes, self._components, self._rates, self._held = modes, components, rates, held
        count, groups = len(components), len(modes.is_used)
        self._images = stack(count, groups * GROUP)
        self._joints = aligned_zeros(count, LANES * groups + 2, LANES)

    def sums(self, stages: Sequence[Stage], step: float) -> list[Sum]:
        factors = {fraction: self._factors(fraction, step) for fraction in {stage.fraction for stage in stages}}
        shared = *self._modes.chain[1:], self._held, self._joints
        return [partial(_solve, one.terms, _weights(one, step), *factors[one.fraction], *shared) for one in stages]

    def rate(self, out: ComplexArray, terms: ComplexArray) -> None:
        _rate(out, terms[0], terms[1], self._images, self._joints, *self._modes.chain)

    def project(self, matrix: ComplexArray, scratch: ComplexArray, bounds: IndexArray, vector_potential: float) -> None:
        if vector_potential:
            raise NotImplementedError("the velocity gauge needs a basis in which the momentum is diagonal")
        _project(matrix, self._components, bounds, self._images, self._joints, *self._modes.chain)

    def finish(self, slope: ComplexArray, vector_potential: float) -> None:
        self._modes.to_modes(slope, self._rates)

    def _factors(self, fraction: float, step: float) -> Factors:
        """With z = −iτT, 1/(z − pole) is (i/τ) / (T − σ), where σ = i·pole/τ."""
        shifts = 1j * partial_fractions(fraction).poles / (fraction * step)
        waves, groups = self._modes.chain.energies.shape[:2]
        of_modes = aligned_zeros(waves, groups, JOINT, len(shifts), LANES)
        factors = Factors(of_modes, aligned_zeros(waves, LANES * groups, 2, LANES))
        _factorise(*factors, np.resize(shifts, LANES), 1.0 * self._modes.is_used.copy(), *self._modes.chain)
        return factors


def _weights(stage: Stage, step: float) -> ComplexArray:
    """For the first pole of each pair, and each term."""
    weights = stage.weights_for(step) @ partial_fractions(stage.fraction).residues[:, ::2] / (stage.fraction * step)
    return weights.T.copy()


@compiled
def _factorise(
    of_modes: ComplexArray,
    of_joints: ComplexArray,
    shifts: ComplexArray,
    is_used: RealArray,
    energies: RealArray,
    inward: RealArray,
    outward: RealArray,
) -> None:
    """The lanes run over the poles. What is not used gets zeros, and so stays zero in all solutions."""
    waves, groups, _, poles, _ = of_modes.shape
    inverses = np.empty(LANES, np.complex128)
    for wave in range(waves):
        pivot = spread(1 + 0j)
        for element in range(groups * LANES):
            (group, lane), at = divmod(element, LANES), (wave * groups * LANES + element) * 2 * LANES
            link = spread(inward[wave, group, JOINT, lane] + 0j)
            own = spread(energies[wave, group, JOINT, lane] + 0j) - load(shifts, 0)
            for mode in range(JOINT):
                place = wave, group, mode, lane
                inverse = is_used[group, mode, lane] * reciprocal(spread(energies[place] + 0j) - load(shifts, 0))
                pivot -= inward[place] ** 2 * inverse
                link -= inward[place] * outward[place] * inverse
                own -= outward[place] ** 2 * inverse
                store(inverses, 0, inverse)
                for pole in range(poles):
                    of_modes[wave, group, mode, pole, lane] = inverses[pole]
            if element and is_used[group, 0, lane]:  # the pivot of its inner joint is now whole
                store(of_joints, at - LANES, reciprocal(pivot))
                store(of_joints, at, link * reciprocal(pivot))
            pivot = own - link * load(of_joints, at)


@compiled
def _solve(
    chosen: IndexArray,
    weights: ComplexArray,
    of_modes: ComplexArray,
    of_joints: ComplexArray,
    inward: RealArray,
    outward: RealArray,
    held: IndexArray,
    joints: ComplexArray,
    out: ComplexArray,
    terms: ComplexArray,
) -> None:
    """`joints` holds a quad over the poles for each orbital and joint, from the one at the nucleus on."""
    waves, groups, _, poles, _ = of_modes.shape
    width, chain, zero = out.shape[1], joints.shape[1] * LANES, spread(0j)
    for wave in range(waves):
        for orbital in range(held[wave]):
            store(joints, orbital * chain, zero)
            for group in range(groups):
                first = wave * groups + group
                at, coupling = orbital * width + first * GROUP, first * GROUP
                inner0 = inner1 = outer0 = outer1 = inner2 = inner3 = outer2 = outer3 = zero
                for pair in range(poles // 2):
                    inner2, inner3, outer2, outer3 = inner0, inner1, outer0, outer1
                    inner0 = inner1 = outer0 = outer1 = zero
                    factor = first * _AT_JOINT * poles + (poles - 2 - 2 * pair) * LANES
                    for x in range(0, GROUP, LANES):
                        real, imaginary = spread(_FLOOR + 0j), zero
                        for i in range(len(chosen)):
                            term, weight = load(terms, chosen[i] * out.size + at + x), weights[poles // 2 - 1 - pair, i]
                            real, imaginary = real + weight.real * term, imaginary + weight.imag * term
                        y0, y1 = times_i(real) - imaginary, times_i(real) + imaginary
                        if x == _AT_JOINT:
                            outer0, outer1 = outer0 + y0, outer1 + y1
                            break
                        y0 *= load(of_modes, factor + x * poles)
                        y1 *= load(of_modes, factor + x * poles + LANES)
                        a, c = load(inward, coupling + x), load(outward, coupling + x)
                        inner0, inner1 = inner0 - a * y0, inner1 - a * y1
                        outer0, outer1 = outer0 - c * y0, outer1 - c * y1
                        store(out, at + x, load(out, at + x) + y0 + y1 if pair else y0 + y1)
                inner, outer = transposed(inner0, inner1, inner2, inner3), transposed(outer0, outer1, outer2, outer3)
                joint = orbital * chain + group * LANES * LANES
                store(joints, joint, load(joints, joint) + inner[0])
                store(joints, joint + LANES, outer[0] + inner[1])
                store(joints, joint + 2 * LANES, outer[1] + inner[2])
                store(joints, joint + 3 * LANES, outer[2] + inner[3])
                store(joints, joint + 4 * LANES, outer[3])
        _solve_joints(joints, of_joints, wave, held[wave])
        for orbital in range(held[wave]):
            for group in range(groups):
                first, joint = wave * groups + group, orbital * chain + group * LANES * LANES
                at, coupling, factor = orbital * width + first * GROUP, first * GROUP, first * _AT_JOINT * poles
                middle = load(joints, joint + LANES), load(joints, joint + 2 * LANES), load(joints, joint + 3 * LANES)
                inner = transposed(load(joints, joint), *middle)
                outer = transposed(*middle, load(joints, joint + 4 * LANES))
                store(out, at + _AT_JOINT, outer[0] + outer[1] + outer[2] + outer[3])
                for x in range(0, _AT_JOINT, LANES):
                    a, c = load(inward, coupling + x), load(outward, coupling + x)
                    pull = (a * inner[0] + c * outer[0]) * load(of_modes, factor + x * poles)
                    pull += (a * inner[1] + c * outer[1]) * load(of_modes, factor + x * poles + LANES)
                    if poles > 2:
                        pull += (a * inner[2] + c * outer[2]) * load(of_modes, factor + x * poles + 2 * LANES)
                        pull += (a * inner[3] + c * outer[3]) * load(of_modes, factor + x * poles + 3 * LANES)
                    store(out, at + x, load(out, at + x) - pull)


@compiled
def _solve_joints(joints: ComplexArray, factors: ComplexArray, wave: int, count: int) -> None:
    """The orbitals take turns, so that one's products need not wait for each other."""
    elements, chain = factors.shape[1], joints.shape[1] * LANES
    first = wave * elements * 2 * LANES
    for element in range(1, elements):
        link = load(factors, first + element * 2 * LANES)
        for at in range((element + 1) * LANES, count * chain, chain):
            store(joints, at, load(joints, at) - load(joints, at - LANES) * link)
    link = spread(0j)
    for element in range(elements - 1, -1, -1):
        inverse = load(factors, first + element * 2 * LANES + LANES)
        for at in range((element + 1) * LANES, count * chain, chain):
            store(joints, at, load(joints, at) * inverse - load(joints, at + LANES) * link)
        link = load(factors, first + element * 2 * LANES)


@compiled
def _apply(
    images: ComplexArray,
    components: ComplexArray,
    wave: int,
    joints: ComplexArray,
    energies: RealArray,
    inward: RealArray,
    outward: RealArray,
) -> None:
    """Fill `images` with one wave of (1 + iT) times the components."""
    (count, width), groups, zero = components.shape, energies.shape[1], spread(0j)
    values, pulls = 0, joints.shape[1]  # two rows over the joints, from the one at the nucleus on
    for orbital in range(count):
        start, out = orbital * width + wave * groups * GROUP, orbital * images.shape[1]
        for group in range(groups):
            store(joints, values + 1 + group * LANES, load(components, start + group * GROUP + _AT_JOINT))
        store(joints, pulls + groups * LANES, zero)
        for group in range(groups):
            at, coupling = group * GROUP, (wave * groups + group) * GROUP
            inner, outer = load(joints, values + group * LANES), load(components, start + at + _AT_JOINT)
            link = load(inward, coupling + _AT_JOINT)
            on_inner, on_outer = link * outer, load(energies, coupling + _AT_JOINT) * outer + link * inner
            for x in range(0, _AT_JOINT, LANES):
                mode, a, c = load(components, start + at + x), load(inward, coupling + x), load(outward, coupling + x)
                store(images, out + at + x, mode + times_i(load(energies, coupling + x) * mode + a * inner + c * outer))
                on_inner, on_outer = on_inner + a * mode, on_outer + c * mode
            store(images, out + at + _AT_JOINT, outer + times_i(on_outer))
            store(joints, pulls + group * LANES, times_i(on_inner))
        for group in range(groups):
            at = out + group * GROUP + _AT_JOINT
            store(images, at, load(images, at) + load(joints, pulls + 1 + group * LANES))


@compiled
def _project(
    matrix: ComplexArray,
    components: ComplexArray,
    bounds: IndexArray,
    images: ComplexArray,
    joints: ComplexArray,
    energies: RealArray,
    inward: RealArray,
    outward: RealArray,
) -> None:
    matrix[:], span = 0, energies.shape[1] * GROUP
    for wave in range(len(energies)):
        _apply(images, components, wave, joints, energies, inward, outward)
        add_inner(matrix, components, images, wave * span, bounds, wave * span, (wave + 1) * span, 1.0)


@compiled
def _rate(
    out: ComplexArray,
    components: ComplexArray,
    slope: ComplexArray,
    images: ComplexArray,
    joints: ComplexArray,
    energies: RealArray,
    inward: RealArray,
    outward: RealArray,
) -> None:
    (count, width), span = components.shape, energies.shape[1] * GROUP
    for wave in range(len(energies)):
        _apply(images, components, wave, joints, energies, inward, outward)
        for orbital in range(count):
            for x in range(0, span, LANES):
                at = orbital * width + wave * span + x
                store(out, at, load(slope, at) + load(components, at) - load(images, orbital * images.shape[1] + x))
