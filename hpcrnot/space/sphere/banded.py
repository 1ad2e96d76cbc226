"""The ion's Hamiltonian as the stiff part of the step, at a cost in proportion to the radius."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from hpcrnot.arrays import ComplexArray, IndexArray, RealArray, aligned_zeros
from hpcrnot.numerics.exponential import Stage, StiffPart, Sum
from hpcrnot.numerics.jit.decorator import compiled
from hpcrnot.numerics.pade import partial_fractions
from hpcrnot.numerics.simd import LANES, load, spread, store, times_i
from hpcrnot.numerics.stacks import add_inner, stack
from hpcrnot.space.sphere.layout import GROUP
from hpcrnot.space.sphere.modes import AT_JOINT, ElementModes
from hpcrnot.space.sphere.resolvent import factorise, solve
from hpcrnot.space.stiff import StiffEnergy


class Banded(StiffPart):
    """L = −i(T + shift), with a shift for each orbital."""

    def __init__(self, modes: ElementModes, held: IndexArray, shifts: RealArray) -> None:
        """Each wave holds the first `held` orbitals."""
        self._modes, self._held, self._shifts = modes, held, shifts
        self._distinct, self._shift_of = np.unique(shifts, return_inverse=True)
        count, groups = len(shifts), modes.chain.energies.shape[1]
        self._images, self._sources = stack(count, groups * GROUP), aligned_zeros(LANES, GROUP)
        self._joints = aligned_zeros(count, LANES * groups + 2, LANES)

    def sums(self, stages: Sequence[Stage], step: float) -> list[Sum]:
        """With z = −iτT, a partial fraction's 1/(z − pole) is (i/τ) / (T − σ), where σ = i·pole/τ."""
        chain, elements = self._modes.chain, self._modes.elements
        factors = {
            part: factorise(chain, elements, 1j * partial_fractions(part).poles / (part * step), self._distinct)
            for part in {stage.fraction for stage in stages}
        }
        sums: list[Sum] = []
        for stage in stages:
            residues = partial_fractions(stage.fraction).residues[:, ::2] / (stage.fraction * step)
            weights = np.ascontiguousarray((stage.weights_for(step) @ residues).view(float).T)
            matrix, work = (*factors[stage.fraction], chain.inward, chain.outward), (self._joints, self._sources)
            sums.append(partial(solve, stage.terms, weights, *matrix, self._held, self._shift_of, *work))
        return sums

    def rate(self, out: ComplexArray, terms: ComplexArray) -> None:
        _rate(out, terms[0], terms[1], self._shifts, self._images, self._joints, *self._modes.chain)


class BandedEnergy(Banded, StiffEnergy):
    def __init__(self, modes: ElementModes, components: ComplexArray, rates: ComplexArray, held: IndexArray) -> None:
        """`rates` is where the division leaves them on the nodes."""
        super().__init__(modes, held, np.zeros(len(components)))
        self._components, self._rates = components, rates

    def project(self, matrix: ComplexArray, scratch: ComplexArray, bounds: IndexArray, vector_potential: float) -> None:
        if vector_potential:
            raise NotImplementedError("the velocity gauge needs a basis in which the momentum is diagonal")
        _project(matrix, self._components, bounds, self._images, self._joints, *self._modes.chain)

    def finish(self, slope: ComplexArray, vector_potential: float) -> None:
        self._modes.to_modes(slope, self._rates)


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
        store(joints, values, zero)
        for group in range(groups):
            store(joints, values + 1 + group * LANES, load(components, start + group * GROUP + AT_JOINT))
        store(joints, pulls + groups * LANES, zero)
        for group in range(groups):
            at, coupling = group * GROUP, (wave * groups + group) * GROUP
            inner, outer = load(joints, values + group * LANES), load(components, start + at + AT_JOINT)
            link = load(inward, coupling + AT_JOINT)
            on_inner, on_outer = link * outer, load(energies, coupling + AT_JOINT) * outer + link * inner
            for x in range(0, AT_JOINT, LANES):
                mode, a, c = load(components, start + at + x), load(inward, coupling + x), load(outward, coupling + x)
                store(images, out + at + x, mode + times_i(load(energies, coupling + x) * mode + a * inner + c * outer))
                on_inner, on_outer = on_inner + a * mode, on_outer + c * mode
            store(images, out + at + AT_JOINT, outer + times_i(on_outer))
            store(joints, pulls + group * LANES, times_i(on_inner))
        for group in range(groups):
            at = out + group * GROUP + AT_JOINT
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
    shifts: RealArray,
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
                rate = load(slope, at) + load(components, at) - load(images, orbital * images.shape[1] + x)
                store(out, at, rate - shifts[orbital] * times_i(load(components, at)))
