"""The geometry, as runs, observables and solvers know it.

A `Space` is made from the job alone, and builds each array when it is first asked for. Functions of one electron's
place, such as the absorber, are flat arrays over its `size` points: those of x on the line, and of r on the sphere.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from hpcrnot.arrays import ComplexArray, IndexArray, RealArray
from hpcrnot.job.offers import Changes
from hpcrnot.job.settings import Job
from hpcrnot.model.asymptotes import Asymptotes
from hpcrnot.model.model import Model
from hpcrnot.model.series import Axis
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.parallel.workload import Workload
from hpcrnot.parallel.world import World
from hpcrnot.space.operators import Operators
from hpcrnot.space.potentials import absorber_rates

EDGE = 0.1  # of the way from the origin to the edge, which stands in for the absorber where there is none


class Moments(NamedTuple):
    norm: float
    dipole: float
    force: float  # the potential's part of the dipole's acceleration


@dataclass(frozen=True)
class Bins:
    axis: Axis  # their centres
    pair_units: str  # of a density over both electrons' bins
    weights: Callable[[], RealArray]  # large, shape (bins, points); `Solver.pair_sums` of them is a density


class DensityMatrix(ABC):
    """What a solver gives of the electrons' density matrix, where they have partial waves. All is collective."""

    @abstractmethod
    def wave_populations(self) -> RealArray:
        """The electrons in each l."""

    @abstractmethod
    def density_rows(self) -> Iterator[tuple[int, ComplexArray]]:
        """This rank's terms of Σ |v⟩⟨v|, in portions. Each is an |m|, and rows v as `Operators` takes them."""


@dataclass(frozen=True)
class Reduction:
    """An array that follows from the electrons' density matrix."""

    name: str
    units: str
    axes: tuple[Axis, ...]
    measure: Callable[[DensityMatrix, World], RealArray]  # collective


class Basis(Protocol):
    """One electron's orthonormal basis functions, at any place between the points.

    It needs no potential, so it also serves a stored job whose Python functions are lost.
    """

    place_shape: tuple[int, ...]  # of one place as users give it: a number, or x, y and z

    def at(self, places: RealArray, m: int) -> Any:
        """The functions of that signed m as a dense or sparse matrix, shape (places, functions); zero outside the box.

        `places` has the shape (places, dimensions), and its last coordinate runs along the field.
        """

    def legend(self) -> dict[str, np.ndarray]:
        """The arrays from which a reader of a checkpoint can build these functions."""


class SpaceCosts(Protocol):
    """What timing and projections need of a geometry. A `size` need not be that of the job's own space."""

    def resized(self, size: int) -> Changes:
        """The changes that give a valid job on a space of about that size."""

    def orbital_workload(self, sectors: Sectors, size: int) -> Workload:
        """The counts of one step on the `Division` of these orbitals."""

    def orbital_probe_sizes(self, sectors: Sectors) -> tuple[int, int]:
        """`CountedMethod.probe_sizes` for these orbitals."""

    def orbital_bytes(self, sectors: Sectors) -> int:
        """The peak of TDRNOT's arrays. It comes on rank 0 in the search for the ground state, on any ranks."""


class Space(ABC):
    size_key: str  # the job's key that sets the size
    keys: tuple[str, ...]  # all that fix the points
    density_name: str  # of the density's dataset, in electrons per bohr
    size: int
    label: str  # as in "500 points"
    waves = 1  # one electron's values of l
    multipoles = 1  # the orders of the repulsion
    has_shells = False  # whether orbitals come in shells of equal l, so that only some numbers of them make sense
    frame_reductions: Sequence[Reduction] = ()  # recorded at every frame, beside the density
    snapshot_reductions: Sequence[Reduction] = ()  # recorded at the snapshots
    basis: Basis
    costs: SpaceCosts

    def __init__(self, job: Job) -> None:
        self.job = job
        self.free_reach = job.reach - job.absorber.width  # the distance at which the absorber begins

    @property
    def natural_orbitals(self) -> int:
        """The most natural orbitals that two electrons can have here."""
        return self.size * self.waves**2

    @property
    def distances(self) -> RealArray:
        """Each point's distance from the origin."""
        return np.abs(self.axis.values)

    @cached_property
    def absorber(self) -> RealArray:
        """Γ, of the term −iΓ in each electron's Hamiltonian."""
        return absorber_rates(self.distances, self.job.reach, self.job.absorber)

    @property
    def outskirts(self) -> np.ndarray:
        """Whether each point lies in the absorber or, if there is none, near the edge."""
        near_edge = self.distances >= min((1 - EDGE) * self.job.reach, self.distances[-1])
        return self.absorber > 0 if self.absorber.any() else near_edge

    @property
    def absorber_edges(self) -> list[float]:
        """The places on the axis where the absorber begins."""
        sides = np.unique(np.sign(self.axis.values[[0, -1]])) if self.job.absorber.width else ()
        return [float(side * self.free_reach) for side in sides]

    def outgoing_potential(self, screened: bool) -> RealArray:
        """What an electron feels, counted from its value far away: the ion's v, or that beside its ground state."""
        return self.bare_potential - self.asymptotes.potential + (self._screening if screened else 0.0)

    @cached_property
    def _screening(self) -> RealArray:
        radial = self.operators.radial
        return radial.multipole(radial.levels(0, 1)[1][0] ** 2, 0) - self.asymptotes.interaction

    @property
    @abstractmethod
    def bare_potential(self) -> RealArray:
        """v."""

    @property
    @abstractmethod
    def description(self) -> str:
        """The label, with the spacing, the extent and the absorber."""

    @property
    @abstractmethod
    def axis(self) -> Axis:
        """The coordinate of the points."""

    @property
    @abstractmethod
    def weights(self) -> RealArray:
        """Each point's weight in an integral along the axis."""

    @property
    @abstractmethod
    def asymptotes(self) -> Asymptotes: ...

    @property
    @abstractmethod
    def escape_energy(self) -> float:
        """What one electron needs to leave the ion: v + w far away, or at the edge of the box if there is no limit."""

    @property
    @abstractmethod
    def is_symmetric(self) -> bool:
        """Whether the potential is even along the field."""

    @property
    @abstractmethod
    def step_bound(self) -> float:
        """The step beyond which bound states leak into false continuum states."""

    @property
    @abstractmethod
    def operators(self) -> Operators: ...

    @abstractmethod
    def check(self) -> None:
        """Raises InputError for what shows only on the points, such as a potential that is not finite."""

    @abstractmethod
    def moments(self, density: RealArray) -> Moments:
        """The integrals over what `Solver.density` gives."""

    @abstractmethod
    def profile(self, density: RealArray) -> RealArray:
        """The electrons per bohr along the axis, from what `Solver.density` gives."""

    @abstractmethod
    def evenly(self, profiles: RealArray) -> tuple[RealArray, RealArray]:
        """Evenly spaced places on the axis, and the values there of profiles over the points."""

    @abstractmethod
    def ion_energy(self) -> float:
        """The energy of the one-electron ion's ground state."""

    @abstractmethod
    def ionised_ion(self, step: float, impulses: RealArray) -> RealArray:
        """Roughly, the probability that the ion has lost its electron after each step, in which ∫E dt is given."""

    def ion_binding(self) -> float:
        """The energy that frees the ion's electron. In a trap it is not finite."""
        return self.asymptotes.potential - self.ion_energy()

    @abstractmethod
    def estimate_energies(self, sign: int, level: int) -> tuple[float, float]:
        """A quick, rough energy of that level of the atom, and the energy of the ion's ground state."""

    @abstractmethod
    def position_bins(self, count: int) -> Bins:
        """At most `count` equal bins over the whole box."""


class VolkovWaves(Protocol):
    """Scattering states of the screened ion that move with the field, wave by wave, for some final momenta.

    Functions have the shape (functions, waves, points) and the norm of plain vectors, and `labels` are their |m|. An
    electron that ends with k has k + `push` now. Amplitudes have the shape (waves, momenta, functions).
    """

    def harmonics(self, m: int, cosines: RealArray) -> RealArray:
        """What takes amplitudes from the waves to these directions, shape (directions, waves)."""

    def in_absorber(self, functions: ComplexArray, labels: IndexArray, push: float) -> ComplexArray:
        """What the absorber and the wall take, from Γψ over the absorber's points. It is quick."""

    def in_box(self, functions: ComplexArray, labels: IndexArray, push: float) -> ComplexArray:
        """Those of functions over all points."""


class CentralSpace(Space):
    """A space in which an electron leaves in some direction."""

    @abstractmethod
    def volkov_waves(self, absorbing: slice, momenta: RealArray, highest_push: float) -> VolkovWaves: ...

    @abstractmethod
    def volkov_wave_count(self, highest_push: float) -> int:
        """The values of l that those have."""


class ElectronStep(Protocol):
    def advance(self, rows: ComplexArray, index: int) -> None:
        """Take one electron's states, in the job's gauge and under the absorber, from sample `index` to the next."""


class FlatSpace(Space):
    """A space in which an electron's state is its values on the points. Only there is the ion followed."""

    def profile(self, density: RealArray) -> RealArray:
        return density

    def evenly(self, profiles: RealArray) -> tuple[RealArray, RealArray]:
        return self.axis.values, profiles

    @abstractmethod
    def momentum_bins(self, count: int, reach: float) -> Bins:
        """At most `count` equal bins, up to the momentum `reach` or as far as the space holds them."""

    @abstractmethod
    def in_momenta(self, rows: ComplexArray) -> ComplexArray:
        """The unitary transform of each row to the momenta that `momentum_bins` weighs."""

    @abstractmethod
    def ion_levels(self, count: int) -> tuple[RealArray, RealArray]:
        """The one-electron ion's lowest energies, and their normalised states, shape (count, points)."""

    @abstractmethod
    def electron_step(self, model: Model, world: World) -> ElectronStep:
        """Making it is collective, though the step itself is not."""

    @abstractmethod
    def scattering_bras(self, momenta: RealArray, screened: bool) -> ComplexArray:
        """⟨k|x⟩ for each final momentum in the `outgoing_potential`, shape (momenta, points)."""
