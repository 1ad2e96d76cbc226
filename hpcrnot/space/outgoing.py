"""What a mesh and an absorber do to an electron of each energy, from one banded solve each.

A smooth source s at the nucleus radiates at the rate −Im G, with G = ⟨s|(E − h + iΓ)⁻¹|s⟩. Whatever comes back to the
source changes G, and changes a spectrum in the same proportion. So each G is set against that of a fine mesh with a
perfect absorber, which is a tail turned into the complex plane.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.job.functions import is_lost
from hpcrnot.job.settings import AbsorberSettings, Job
from hpcrnot.space.mesh import GROWTH, ORDER, Mesh
from hpcrnot.space.potentials import absorber_rates

LONGEST_FLIGHT = 150.0  # bohr; a wider box is shortened to this, and its time with it
_FINE = 0.9  # momentum times spacing, up to which the elements are exact to 1e-3
_TAIL_ELEMENTS = 12  # each twice as long as the last, so that they take up waves of any length


class OutgoingErrors(NamedTuple):
    """Relative errors of the rates, at the worst phase of what comes back."""

    of_mesh: RealArray
    of_absorber: RealArray
    rates: RealArray  # the true ones


@dataclass(frozen=True)
class _OpenMesh(Mesh):
    """The same nodes, and a complex tail beyond the radius."""

    @cached_property
    def edges(self) -> RealArray:
        inside = Mesh(self.radius, self.spacing, self.first_element, self.jumps).edges
        lengths = np.exp(0.25j * np.pi) * np.diff(inside)[-1] / 2 * 2.0 ** np.arange(_TAIL_ELEMENTS)
        return np.concatenate([inside, self.radius + np.cumsum(lengths)])


@dataclass(frozen=True)
class RadialMotion:
    """The radial motion of an electron that one photon has freed."""

    potential: Callable[[RealArray], RealArray]  # of the ion, counted from its value far away
    wave: int
    reach: float  # of the box
    absorber: AbsorberSettings

    def source(self, r: np.ndarray) -> np.ndarray:
        return r ** (self.wave + 1) * np.exp(-2 * r)

    def shortened(self) -> tuple["RadialMotion", float]:
        """The motion in a box that is quick to solve, and the factor by which the way to the absorber has shrunk."""
        free = self.reach - self.absorber.width
        if free <= LONGEST_FLIGHT:
            return self, 1.0
        return replace(self, reach=LONGEST_FLIGHT + self.absorber.width), free / LONGEST_FLIGHT

    def fine_mesh(self, mesh: Mesh, energies: ComplexArray) -> Mesh:
        """Finer than `mesh` everywhere, and fine enough for these energies."""
        fastest = math.sqrt(2 * max(energies.real.max(), 1.0))
        return Mesh(self.reach, min(mesh.spacing / GROWTH, _FINE / fastest), mesh.edges[1] / GROWTH, mesh.jumps)

    def open_response(self, mesh: Mesh, energies: ComplexArray) -> ComplexArray:
        """G with a perfect absorber. Beyond the box, the potential goes on as 1/r."""
        mesh = _OpenMesh(self.reach, mesh.spacing, mesh.first_element, mesh.jumps)
        inside = mesh.r.imag == 0
        potential = self.potential(mesh.r[inside].real)
        tail = potential[-1] * mesh.r[inside][-1] / mesh.r[~inside]
        return self._response(mesh, np.concatenate([potential, tail]), energies)

    def boxed_response(self, mesh: Mesh, energies: ComplexArray) -> ComplexArray:
        """G with the job's absorber."""
        absorber = absorber_rates(mesh.r, self.reach, self.absorber)
        return self._response(mesh, self.potential(mesh.r) - 1j * absorber, energies)

    def _response(self, mesh: Mesh, potential: np.ndarray, energies: ComplexArray) -> ComplexArray:
        from scipy.linalg.lapack import zgbsv

        lower = -mesh.laplacian(self.wave).astype(complex) / 2
        lower[0] -= potential
        band = np.zeros((3 * ORDER + 1, mesh.size), complex, order="F")  # with room for the pivoting
        for distance, diagonal in enumerate(lower[:, : mesh.size]):
            band[2 * ORDER + distance] = diagonal
            band[2 * ORDER - distance, distance:] = diagonal[: mesh.size - distance]
        source, found = (self.source(mesh.r) * np.sqrt(mesh.weights)).astype(complex), []
        for energy in energies:
            shifted = band.copy(order="F")
            shifted[2 * ORDER] += energy
            found.append(source @ zgbsv(ORDER, ORDER, shifted, source, overwrite_ab=True)[2])
        return np.array(found)


def has_lost_atom(job: Job) -> bool:
    """Whether a stored job had a Python function for its atom. A free electron then stands in for the outgoing one."""
    return is_lost(job.atom.potential) or is_lost(job.atom.interaction)


def relative_error(response: ComplexArray, true: ComplexArray) -> RealArray:
    return abs(response - true) / abs(true.imag)
