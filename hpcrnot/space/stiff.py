"""The stiff part T of h, as TDRNOT's equations and their step need it."""

from abc import abstractmethod
from typing import NamedTuple

from hpcrnot.arrays import ComplexArray, IndexArray, RealArray, aligned_zeros
from hpcrnot.numerics.exponential import Diagonal, StiffPart, damping
from hpcrnot.numerics.jit.decorator import compiled
from hpcrnot.numerics.simd import LANES, combined, load, spread, store
from hpcrnot.numerics.stacks import CHUNK, add_inner


class InBasis(NamedTuple):
    """This rank's columns, from `start` to `stop`, of all orbitals' components."""

    components: ComplexArray
    changes: ComplexArray  # of the components, whose size in Ψ is wanted
    weight: float  # ⟨a|b⟩ = weight · Σ a*·b
    start: int
    stop: int


class StiffEnergy(StiffPart):
    """T on a rank's part of the orbitals. The L that the step takes is −iT, and any damping."""

    @abstractmethod
    def project(self, matrix: ComplexArray, scratch: ComplexArray, bounds: IndexArray, vector_potential: float) -> None:
        """Fill `matrix` with this rank's part of ⟨u|1 + i(T + A·p + A²/2)|u⟩, within the sectors that `bounds` marks.

        `scratch` is a stack that holds one chunk of all orbitals.
        """

    @abstractmethod
    def finish(self, slope: ComplexArray, vector_potential: float) -> None:
        """Fill the own part's F: the rates in the basis, the terms with A, and what undoes the damping in L."""


class DiagonalEnergy(Diagonal, StiffEnergy):
    """T among plane waves, where the momentum is diagonal too."""

    def __init__(self, basis: InBasis, own: ComplexArray, momenta: RealArray, scale: float) -> None:
        """`own` are the own part's components. The division leaves those of the rates in `rates`, short of `scale`."""
        energies = momenta**2 / 2
        self._damping, self._scale, self._momenta = damping(energies), scale, momenta
        super().__init__(-1j * energies - self._damping)
        self._arguments = energies, self._momenta, basis.components, basis.weight, basis.start, basis.stop
        self._own, self.rates = own, aligned_zeros(*own.shape)

    def project(self, matrix: ComplexArray, scratch: ComplexArray, bounds: IndexArray, vector_potential: float) -> None:
        _project(matrix, scratch, bounds, vector_potential, *self._arguments)

    def finish(self, slope: ComplexArray, vector_potential: float) -> None:
        _finish(slope, self.rates, self._own, self._damping, self._momenta, self._scale, vector_potential)


@compiled
def _project(
    matrix: ComplexArray,
    scratch: ComplexArray,
    bounds: IndexArray,
    vector_potential: float,
    energies: RealArray,
    momenta: RealArray,
    components: ComplexArray,
    weight: float,
    start: int,
    stop: int,
) -> None:
    count, width, narrow = len(scratch), components.shape[1], scratch.shape[1]
    matrix[:] = 0
    for first in range(start, stop, CHUNK):
        last = min(first + CHUNK, stop)
        for x in range(first, last, LANES):
            stiff = combined(
                spread(1.0), load(energies, x) + vector_potential * (load(momenta, x) + 0.5 * vector_potential)
            )
            for row in range(count):
                store(scratch, row * narrow + x - first, load(components, row * width + x) * stiff)
        add_inner(matrix, components, scratch, first, bounds, first, last, weight)


@compiled
def _finish(
    slope: ComplexArray,
    rates: ComplexArray,
    components: ComplexArray,
    damping: RealArray,
    momenta: RealArray,
    scale: float,
    vector_potential: float,
) -> None:
    width = slope.shape[1]
    for row in range(0, slope.size, width):
        for x in range(0, width, LANES):
            diagonal = combined(load(damping, x), -vector_potential * (load(momenta, x) + 0.5 * vector_potential))
            store(slope, row + x, scale * load(rates, row + x) + load(components, row + x) * diagonal)
