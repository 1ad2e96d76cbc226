"""Close coupling, as the time loop sees it. `hpcrnot.solving.solver.Solver` describes the methods."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from hpcrnot.arrays import ComplexArray, IndexArray, RealArray
from hpcrnot.coupling import products, stored
from hpcrnot.coupling.basis import rough_basis
from hpcrnot.coupling.kick import kick
from hpcrnot.coupling.layout import ChannelLayout
from hpcrnot.coupling.levels import lowest_levels, total_momenta
from hpcrnot.coupling.motion import Motion
from hpcrnot.coupling.step import CouplingStep
from hpcrnot.coupling.warnings import basis_warnings, double_ionisation_warnings
from hpcrnot.errors import require
from hpcrnot.model.model import Model
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.parallel.shares import Rows
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.solving.control import AdaptiveSolver
from hpcrnot.solving.labels import level_names
from hpcrnot.solving.natural import natural_form
from hpcrnot.solving.products import ProductSolver
from hpcrnot.solving.state import WAVEFUNCTION, State
from hpcrnot.space.inner import InnerBasis
from hpcrnot.space.space import FlatSpace, Space


class CouplingSolver(AdaptiveSolver, ProductSolver):
    """It gets its basis with its first state: from `find_levels`, from `start_roughly` or from a checkpoint."""

    def __init__(
        self,
        model: Model,
        space: Space,
        world: World,
        find_basis: Callable[[World], InnerBasis],
        usual_waves: IndexArray,
        stopwatch: Stopwatch | None = None,
    ) -> None:
        """`usual_waves` are the l of the subshells that the basis is expected to have."""
        if model.gauge != "length":
            raise NotImplementedError("a small inner basis is far from gauge invariant")
        if space.job.photoelectrons.double:
            raise NotImplementedError("close coupling frees only one electron")
        super().__init__(model, space, world, stopwatch)
        self._find_basis, self._usual_waves = find_basis, usual_waves
        self._motion: Motion | None = None
        self._step: CouplingStep | None = None
        self._kept_share = 1.0  # of the norm of a state that came in another basis

    @property
    def step(self) -> CouplingStep:
        if self._step is None:
            self.start_roughly()
        assert self._step
        return self._step

    @property
    def motion(self) -> Motion:
        return self.step.motion

    @property
    def sectors(self) -> Sectors:  # type: ignore[override]
        return products.product_sectors(self.motion.basis)

    def orbitals(self) -> ComplexArray:
        orbitals = products.product_orbitals(self.motion.basis, self.motion.whole())
        return orbitals.reshape(len(orbitals), -1) / math.sqrt(self.space.operators.weight)

    @property
    def coefficients(self) -> ComplexArray:
        return products.product_coefficients(self.motion.basis, self.motion.inner, self.model.sign)

    @property
    def phase(self) -> float:
        return self.step.phase

    @property
    def ion_basis(self) -> InnerBasis:
        return self.motion.basis

    def overlap(self) -> ComplexArray:
        return self._weighted(np.ones((1, self.space.size)))[0]

    def pair_sums(self, weights: RealArray) -> RealArray:
        return self._pair_sums(self._weighted(weights))

    def wave_populations(self) -> RealArray:
        return self.world.sum(self.step.sums.wave_populations())

    def natural_orbitals(self) -> ComplexArray:
        """The orbitals may outnumber the points, so they are first made independent."""
        weight = require(self.space, FlatSpace).operators.weight
        independent, triangle = np.linalg.qr(self.orbitals().T)
        coefficients = triangle @ self.coefficients @ triangle.T
        return natural_form(independent.T, coefficients, weight, self.model.sign)[0]

    def find_levels(self, count: int, start_from: int = 0) -> RealArray:
        motion = self._motion_in(self._find_basis(self.world))
        energies, states = lowest_levels(motion, count, precise=start_from)
        if self.space.has_shells:
            self.level_labels = level_names(total_momenta(motion, states), self.model.sign)
        motion.values[:] = states[start_from]
        self._begin(motion, float(energies[start_from]))
        return energies

    def start_roughly(self) -> None:
        """The lowest two functions, with an electron in each."""
        radial, sign = self.space.operators.radial, self.model.sign
        basis = (
            self._motion.basis if self._motion else self.world.on_root(lambda: rough_basis(radial, self._usual_waves))
        )
        motion, inner = self._motion_in(basis), np.zeros((basis.count, basis.count))
        inner[0, 1], inner[1, 0] = 0.5**0.5, sign * 0.5**0.5
        motion.set_whole(np.tensordot(inner.T, basis.in_waves(radial.waves), 1))
        self._begin(motion, float(motion.energies[:2].sum()))

    def kick(self, strength: float) -> None:
        kick(self.motion, strength)
        self.step.take()

    def density(self) -> RealArray:
        density = self.step.sums.density()
        self.world.sum_in_place(density)
        return density

    def energy(self, index: int) -> float:
        self.step.evaluate_for(index)
        energy, moments = self.step.energy(), self.space.moments(self.density())
        return energy + self.motion.field * moments.dipole / moments.norm

    def starting_warnings(self) -> list[str]:
        return basis_warnings(self.space, self.motion.basis, self._kept_share)

    def closing_warnings(self) -> list[str]:
        def gone(region: np.ndarray) -> RealArray:
            return self.world.sum(self.step.sums.beside_functions(region)) + self.step.absorbed

        return double_ionisation_warnings(self.space, self.motion.basis, self.motion.energies, gone)

    def state(self) -> State:
        step, motion = self.step, self.motion
        numbers = {"step": step.step, "frame_energy": step.reference_energy}
        numbers |= {"phase": step.phase, "norm_error": step.norm_error}
        common = {name: np.array([value]) for name, value in numbers.items()} | stored.arrays_of(motion.basis)
        common["absorbed_beside"] = step.absorbed
        rows = motion.values.reshape(-1, motion.layout.stored_together * motion.size)
        return State({WAVEFUNCTION: Rows(rows, motion.layout.share(self.world.rank))}, common)

    def room_for(self, common: Mapping[str, np.ndarray]) -> State:
        layout = ChannelLayout.of(self.space, stored.basis_in(common).subshell_waves, self.world.size)
        share = layout.share(self.world.rank)
        rows = np.zeros((share.count, layout.stored_together * self.space.size), complex)
        return State({WAVEFUNCTION: Rows(rows, share)}, dict(common))

    def restore(self, state: State) -> None:
        """A solver that has a basis keeps it, as the state may be another atom's. It takes what that basis holds."""
        common, rows, basis = state.common, state.distributed[WAVEFUNCTION], stored.basis_in(state.common)
        if self._motion is None or self._motion.basis.is_same(basis):
            motion = self._motion_in(basis)
            motion.values[:] = rows.values.reshape(motion.values.shape)
            self._begin(motion, common["frame_energy"].item())
            self.step.absorbed[:] = common["absorbed_beside"]
        else:
            motion, whole = (
                self._motion,
                stored.by_functions(self.world.join_rows(rows.values, rows.share.total), basis),
            )
            motion.set_whole(moved := products.rebased(whole, basis, motion.basis, self.model.sign))
            self._kept_share = products.norm(moved, motion.basis) / products.norm(whole, basis)
            self.step.take()
        self.step.step = min(common["step"].item(), self.model.schedule.step)
        self.step.phase, self.step.norm_error = common["phase"].item(), common["norm_error"].item()

    def close(self) -> None:
        if self._motion:
            self._motion.close()
        self._motion = self._step = None

    def _motion_in(self, basis: InnerBasis) -> Motion:
        if not (self._motion and self._motion.basis.is_same(basis)):
            self.close()
            self._motion = Motion(self.space, basis, self.model.sign, self.world, self.stopwatch)
        return self._motion

    def _begin(self, motion: Motion, reference_energy: float) -> None:
        """Go on from the motion's values."""
        earlier, self._step = self._step, CouplingStep(self.model, self.space, motion, reference_energy, self.stopwatch)
        if earlier:
            self._step.accepted, self._step.rejected = earlier.accepted, earlier.rejected
        self._step.take()

    def _weighted(self, weights: RealArray) -> ComplexArray:
        """The orbitals' matrix of each row of weights."""
        order = products.by_sectors(self.motion.basis)
        return self.world.sum(self.step.sums.product_matrices(weights))[:, order[:, None], order]

    def _overlap_root(self) -> np.ndarray:
        """The orbitals need not be independent, so Cholesky's triangle may not exist."""
        overlap = self.overlap()

        def root(span: slice) -> np.ndarray:
            squares, vectors = np.linalg.eigh(overlap[span, span])
            return vectors * np.sqrt(np.maximum(squares, 0)) @ vectors.conj().T

        return self.sectors.blockwise(root)
