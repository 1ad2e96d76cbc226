"""One evaluation of the equations of motion, in either form, as dy/dt = L·y + F.

y is S and the orbitals' components, and L holds the stiff part of h. Energies count from a reference E₀, so that the
ground state stands still; the true Ψ has the further phase exp(−iE₀t).
"""

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.model.laser import Laser
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.numerics.stacks import CHUNK, stack
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.space.operators import Operators
from hpcrnot.tdrnot import columns, published, regular
from hpcrnot.tdrnot.expectations import expectations


class Motion:
    """Put the own part of the orbitals and of their components in `division`, and S in place. Then `evaluate`."""

    def __init__(
        self,
        operators: Operators,
        sign: int,
        world: World,
        sectors: Sectors,
        equations: str,
        planner: str,
        watch: Stopwatch,
    ) -> None:
        self.operators, self.sign, self.world, self.published = operators, sign, world, equations == "published"
        self.sectors, count = sectors, sectors.rows
        self.division = division = operators.divide(world, sectors, planner, watch)
        self.flat_coefficients = stack(1, count * count)
        self.coefficients = self.square(self.flat_coefficients)
        self.reference_energy = self.field = 0.0  # E₀, and the E of the last evaluation
        self.norm = self.energy = self.loss = self.skew = 0.0  # ⟨Ψ|Ψ⟩, ⟨H(t)⟩, −d(norm)/dt, the basis's departure
        self.repulsion = 0.0  # ⟨w⟩

        self._sums = np.zeros((3, count, count), complex)
        self._matrices = np.zeros((4, count, count), complex)
        self.overlap, self.one_electron = self._matrices[:2]  # ⟨u|u⟩ and ⟨u|h(t)|u⟩; then ⟨u|Y⟩ and ⟨u|Γ|u⟩
        self._mixing, self._workspace = np.zeros((count, 2 * count), complex), regular.workspace(count)
        self._scratch, self._bounds = stack(count, CHUNK), sectors.bounds

        self._points, self._basis, self._stiff = division.points, division.basis, division.stiff
        self._sum = watch.timed("communication", world.sum_in_place)

    def square(self, flat: ComplexArray) -> ComplexArray:
        """A view as N × N of an array that is shaped like `flat_coefficients`."""
        count = self.sectors.rows
        return flat[0, : count * count].reshape(count, count)

    def evaluate(self, slope: ComplexArray, flat_slope: ComplexArray, laser: Laser) -> None:
        """Collective. F of the own part of the components and of S."""
        self.field, division = laser.electric, self.division
        division.share_state()
        if self.published:
            self._imply_coefficients()
        else:
            regular.symmetrise(self.coefficients, self.sign)
        division.interact(self.coefficients)
        self._project(laser)
        self._sum(self._sums)
        self._mix(flat_slope, laser.electric)
        division.rates_to_basis()
        self._stiff.finish(slope, laser.vector_potential)

    def square_size(self, flat_change: ComplexArray) -> float:
        """Collective. This rank's part of ‖δΨ‖², if the components change by `changes` and S by `flat_change`."""
        self.division.share_changes()
        return self._square_size(flat_change)

    def density(self) -> RealArray:
        """This rank's part of `Solver.density`."""
        points, mixing = self._points, self.coefficients.conj() @ self.overlap @ self.coefficients.T
        values = np.zeros(points.stop - points.start)
        columns.add_density(values, points.table, mixing, self._scratch, self._bounds, points.start, points.stop)
        return self.division.density_part(values)

    def rehearse(self, slope: ComplexArray, flat_slope: ComplexArray) -> None:
        """Run every loop once, with no communication, to have it compiled."""
        if self.published:
            published.implied_coefficients(self.coefficients, np.ones(self.sectors.rows), self.sign)
        else:
            regular.symmetrise(self.coefficients, self.sign)
        self.division.rehearse(self.coefficients)
        self._project(Laser())
        self._mix(flat_slope, 0.0)
        self._stiff.finish(slope, 0.0)
        self._square_size(flat_slope)
        self.density()

    def _imply_coefficients(self) -> None:
        basis = self._basis
        parts = basis.components[:, basis.start : basis.stop].view(float)
        occupations = basis.weight * np.einsum("kx,kx->k", parts, parts)
        self._sum(occupations)
        published.implied_coefficients(self.coefficients, occupations, self.sign)

    def _project(self, laser: Laser) -> None:
        columns.project_points(self._sums, self._scratch, self._bounds, laser.electric, *self._points)
        self._stiff.project(self._sums[2], self._scratch, self._bounds, laser.vector_potential)

    def _mix(self, flat_slope: ComplexArray, field: float) -> None:
        self.norm, self.energy, self.repulsion, self.loss, self.skew = expectations(
            self._matrices, self._sums, self.coefficients, self.published, self._workspace[0]
        )
        if self.published:
            published.published_rates(self._mixing, self._matrices, self.sign, self.reference_energy)
        else:
            matrices = self._mixing, flat_slope, self.coefficients, self._matrices
            regular.regular_rates(*matrices, self.sign, self.reference_energy, *self._workspace)
        table, potential, position, _, start, stop = self._points
        columns.mix(table, self._mixing, self._bounds, field, potential, position, start, stop)

    def _square_size(self, flat_change: ComplexArray) -> float:
        basis, of_coefficients = self._basis, np.vdot(flat_change, flat_change).real if self.world.is_root else 0.0
        return of_coefficients + 2 * basis.weight * columns.square_of_changes(
            basis.changes, self.coefficients, self._scratch, self._bounds, basis.start, basis.stop
        )
