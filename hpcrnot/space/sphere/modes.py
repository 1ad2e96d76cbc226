"""The radial basis in which the ion's Hamiltonian is nearly diagonal, and which is still local in r.

Neighbouring elements of the mesh share one node, their joint. The six nodes inside an element couple only to each
other and to its two joints. Their eigenvectors, with the joints held at zero, are the element's modes. So a mode
couples to two joints, a joint to its neighbours too, and nothing else is left of the band.

The SIMD lanes run over four elements, a group. A wave's components go by group, then by mode, then by element. The
joint at an element's outer end counts as its seventh mode, and is zero at the wall.
"""

from typing import Any, NamedTuple

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.numerics.jit.decorator import compiled, inlined
from hpcrnot.numerics.simd import LANES, claim, load, spread, store, transposed
from hpcrnot.space.mesh import ORDER
from hpcrnot.space.sphere.ion import Ion
from hpcrnot.space.sphere.layout import GROUP, grouped_nodes

JOINT = ORDER - 1  # the number of modes, and so the joint's place among them
AT_JOINT = JOINT * LANES  # where a group's joints begin


class Chain(NamedTuple):
    """T in that basis. Each array has the shape (waves, groups, modes and joint, elements of a group)."""

    energies: RealArray
    inward: RealArray  # the coupling to the joint at the element's inner end
    outward: RealArray  # and to that at its outer end


class ElementModes:
    def __init__(self, ion: Ion, waves: range) -> None:
        size, padded = ion.mesh.size, grouped_nodes(ion.mesh.size)
        self.elements = len(ion.mesh.edges) - 1
        bands = np.zeros((len(waves), ORDER + 1, padded))
        for band, wave in zip(bands, waves, strict=True):
            band[:, :size] = ion.band(wave)
            band[0, :size] -= ion.ground_energy
        # Entry [wave, element, d, i] couples the element's node i to its node i + d.
        local, inside = bands.reshape(len(waves), ORDER + 1, padded // ORDER, ORDER).swapaxes(1, 2), np.arange(JOINT)
        energies, modes = np.linalg.eigh(local[..., abs(inside[:, None] - inside), np.minimum.outer(inside, inside)])
        modes[:, self.elements :] = 0
        from_inner_joint = np.roll(local[..., 1:, JOINT], 1, axis=1)  # the first element gets the wall's zeros
        inward = np.einsum("weim,wei->wem", modes, from_inner_joint[..., :JOINT])
        outward = np.einsum("weim,wei->wem", modes, local[..., JOINT - inside, inside])
        of_joints = local[..., 0, JOINT:], from_inner_joint[..., JOINT:], np.zeros_like(energies[..., :1])
        pairs = zip((energies, inward, outward), of_joints, strict=True)
        self.chain = Chain(*(_in_groups(np.concatenate(pair, axis=-1)) for pair in pairs))
        self._to_nodes, self._to_modes = _in_groups(modes), _in_groups(modes.mT)

    def to_nodes(self, nodes: ComplexArray, components: ComplexArray) -> None:
        """`nodes` has a row for each wave and orbital, and `components` one for each orbital."""
        _to_nodes(nodes, components, self._to_nodes)

    def to_modes(self, components: ComplexArray, nodes: ComplexArray) -> None:
        _to_modes(components, nodes, self._to_modes)


def _in_groups(values: RealArray) -> RealArray:
    """From the shape (waves, elements, …) to (waves, groups, …, elements of a group)."""
    waves, elements, *rest = values.shape
    return np.ascontiguousarray(np.moveaxis(values.reshape(waves, elements // LANES, LANES, *rest), 2, -1))


@inlined
def _rotated(matrices: RealArray, at: int, values: Any) -> Any:
    """One row of four elements' matrices, times their six values."""
    first = load(matrices, at) * values[0] + load(matrices, at + 4) * values[1] + load(matrices, at + 8) * values[2]
    second = load(matrices, at + 12) * values[3] + load(matrices, at + 16) * values[4]
    return first + (second + load(matrices, at + 20) * values[5])


@compiled
def _to_nodes(nodes: ComplexArray, components: ComplexArray, matrices: RealArray) -> None:
    (waves, groups), (count, width), row = matrices.shape[:2], components.shape, JOINT * LANES
    for wave in range(waves):
        for orbital in range(count):
            for group in range(groups):
                at, first = orbital * width + (wave * groups + group) * GROUP, (wave * groups + group) * JOINT * row
                modes = (
                    *(load(components, at), load(components, at + 4), load(components, at + 8)),
                    *(load(components, at + 12), load(components, at + 16), load(components, at + 20)),
                )
                inner = transposed(
                    _rotated(matrices, first, modes),
                    _rotated(matrices, first + row, modes),
                    _rotated(matrices, first + 2 * row, modes),
                    _rotated(matrices, first + 3 * row, modes),
                )
                outer = transposed(
                    _rotated(matrices, first + 4 * row, modes),
                    _rotated(matrices, first + 5 * row, modes),
                    load(components, at + AT_JOINT),
                    spread(0j),
                )
                out = (wave * count + orbital) * nodes.shape[1] + group * GROUP
                for x in range(0, GROUP, LANES):
                    claim(nodes, out + nodes.shape[1] + x)
                for element in range(LANES):  # each overwrites the zero that the one before has left
                    store(nodes, out + element * ORDER, inner[element])
                    store(nodes, out + element * ORDER + LANES, outer[element])


@compiled
def _to_modes(components: ComplexArray, nodes: ComplexArray, matrices: RealArray) -> None:
    (waves, groups), (count, width), row = matrices.shape[:2], components.shape, JOINT * LANES
    for wave in range(waves):
        for orbital in range(count):
            for group in range(groups):
                at = (wave * count + orbital) * nodes.shape[1] + group * GROUP
                inner = transposed(load(nodes, at), load(nodes, at + 7), load(nodes, at + 14), load(nodes, at + 21))
                at += LANES
                outer = transposed(load(nodes, at), load(nodes, at + 7), load(nodes, at + 14), load(nodes, at + 21))
                out, first = orbital * width + (wave * groups + group) * GROUP, (wave * groups + group) * JOINT * row
                store(components, out + AT_JOINT, outer[2])
                for mode in range(JOINT):
                    values = (*inner, outer[0], outer[1])
                    store(components, out + mode * LANES, _rotated(matrices, first + mode * row, values))
