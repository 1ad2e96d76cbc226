"""The sphere's `Division`, which describes the members. A rank's own part is some waves of all orbitals.

Its points are the angles on its shells, and no other rank reads them. `ShellLayout` says what travels.
"""

import numpy as np

from hpcrnot.arrays import LANES, RUN, ComplexArray, RealArray, rounded_up
from hpcrnot.numerics.fft import row_stride
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.numerics.stacks import stack
from hpcrnot.parallel.exchange import Exchange, shares_memory
from hpcrnot.parallel.shares import Rows
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.space.division import OnPoints, Part
from hpcrnot.space.sphere.angles import Angles
from hpcrnot.space.sphere.angular import AngularTransform
from hpcrnot.space.sphere.banded import BandedEnergy
from hpcrnot.space.sphere.ion import Ion
from hpcrnot.space.sphere.layout import SHELL, ShellLayout, grouped_nodes
from hpcrnot.space.sphere.modes import ElementModes
from hpcrnot.space.sphere.pairs import PairMultipoles
from hpcrnot.space.sphere.poisson import Poisson
from hpcrnot.space.stiff import InBasis


class SphereDivision:
    def __init__(
        self, ion: Ion, angles: Angles, absorber: RealArray, world: World, sectors: Sectors, watch: Stopwatch
    ) -> None:
        self._world, self._angles, self._sectors, self._mesh = world, angles, sectors, ion.mesh
        self._layout = layout = ShellLayout(ion.mesh.size, angles, sectors, world.size)
        self._waves, self._shells, count = layout.waves[world.rank], layout.shells[world.rank], sectors.rows
        self._nodes = slice(SHELL * self._shells.start, SHELL * self._shells.stop)

        grouped = grouped_nodes(ion.mesh.size)
        width = row_stride(grouped + LANES)  # the last element's quads run over its end
        shapes = (2 * angles.waves * count, width), (layout.nodes, row_stride(layout.order_bounds[-1]))
        self.exchanges = [Exchange(world, *shape, shares_memory(world, *shape), watch) for shape in shapes]
        of_waves, of_channels = self.exchanges
        self._to_shells, self._to_waves = of_waves.transfer(*layout.to_shells()), of_waves.transfer(*layout.to_waves())
        self._to_channels = of_channels.transfer(*layout.to_channels())
        self._from_channels = of_channels.transfer(*layout.from_channels())
        self._outward, self._returning = np.split(of_waves.table, 2)
        own = slice(self._waves.start * count, self._waves.stop * count)
        self._own_outward, self._own_returning = self._outward[own], self._returning[own]

        self._used = len(self._shells) * angles.points * SHELL
        table = stack(len(Part) * count, self._used + RUN)  # the last shell's product runs over its end
        self._orbitals, self._interactions, self._rates = np.split(table, len(Part))
        potential = self._padded(self._on_points(ion.ground_energy - 1j * absorber), table)
        position = self._padded(self._on_points(ion.mesh.r) * angles.cosines[:, None], table)
        self.points = OnPoints(table, potential, position, 1.0, 0, rounded_up(self._used, RUN))

        self.components, self.changes = (stack(count, len(self._waves) * grouped) for _ in range(2))
        self.basis = InBasis(self.components, self.changes, 1.0, 0, rounded_up(len(self._waves) * grouped, RUN))
        self._modes, self._angular = ElementModes(ion, self._waves), AngularTransform(angles, sectors, self._shells)
        held = np.searchsorted(sectors.labels, self._waves, side="right")
        self.stiff = BandedEnergy(self._modes, self.components, self._own_returning, held)

        self._channels, self._own_channels = of_channels.table, of_channels.table[self._nodes]
        self._pairs = PairMultipoles(layout)
        self._poisson = Poisson(ion.mesh, layout.order_bounds, layout.channels[world.rank])

    def to_points(self) -> None:
        self._modes.to_nodes(self._own_outward, self.components)

    def to_basis(self) -> None:
        self._modes.to_modes(self.components, self._own_outward)

    def share_state(self) -> None:
        self._to_shells()
        self._angular.to_points(self._orbitals, self._outward)

    def share_changes(self) -> None:
        """A rank's columns of the components are its own part."""

    def interact(self, coefficients: ComplexArray) -> None:
        self._pairs.take(self._own_channels, self._orbitals)
        self._to_channels()
        self._poisson.solve(self._channels)
        self._from_channels()
        self._pairs.apply(self._interactions, self._own_channels, self._orbitals, coefficients)

    def rates_to_basis(self) -> None:
        self._angular.to_waves(self._returning, self._rates)
        self._to_waves()

    def rehearse(self, coefficients: ComplexArray) -> None:
        self.to_points()
        self._angular.to_points(self._orbitals, self._outward)
        self._angular.to_waves(self._returning, self._rates)
        self._pairs.take(self._own_channels, self._orbitals)
        self._poisson.solve(self._channels)
        self._pairs.apply(self._interactions, self._own_channels, self._orbitals, coefficients)

    def own_rows(self) -> Rows:
        """A row for each l, which runs over the orbitals and then the nodes."""
        return Rows(self._by_waves(self._own_outward), self._world.share(self._angles.waves))

    def set_own_rows(self, values: ComplexArray | RealArray) -> None:
        rows = self._own_outward[:, : self._mesh.size]
        rows[:] = values.reshape(rows.shape)
        rows[np.less.outer(self._waves, self._sectors.labels).ravel()] = 0  # round-off with l < m would feel no force

    def whole(self) -> ComplexArray:
        return self._joined(self._own_outward)

    def set_whole(self, orbitals: ComplexArray | RealArray) -> None:
        by_waves = orbitals.reshape(len(orbitals), self._angles.waves, self._mesh.size).swapaxes(0, 1)
        self.set_own_rows(by_waves[self._waves.start : self._waves.stop])

    def whole_interactions(self, orbitals: RealArray, coefficients: ComplexArray) -> ComplexArray:
        self.set_whole(orbitals)
        self.share_state()
        self.interact(coefficients)
        self._angular.to_waves(self._returning, self._interactions)
        self._to_waves()
        return self._joined(self._own_returning)

    def on_columns(self, functions: RealArray) -> RealArray:
        return np.array([self._on_points(function).ravel() for function in functions])

    def density_part(self, values: RealArray) -> RealArray:
        by_angle, parts = (
            values[: self._used].reshape(-1, self._angles.points, SHELL),
            np.zeros((2, self._layout.nodes)),
        )
        parts[:, self._nodes] = by_angle.sum(axis=1).ravel(), (self._angles.cosines @ by_angle).ravel()
        return parts[:, : self._mesh.size] / self._mesh.weights

    def close(self) -> None:
        for exchange in self.exchanges:
            exchange.close()

    def _on_points(self, function: np.ndarray) -> np.ndarray:
        """A function of r on this rank's points, shape (shells, angles, nodes of a shell)."""
        own = np.pad(function, (0, self._layout.nodes - len(function)))[self._nodes]
        return np.repeat(own.reshape(-1, 1, SHELL), self._angles.points, axis=1)

    @staticmethod
    def _padded(values: np.ndarray, like: ComplexArray) -> np.ndarray:
        return np.pad(values.ravel(), (0, like.shape[1] - values.size))

    def _by_waves(self, own: ComplexArray) -> ComplexArray:
        size = self._mesh.size
        return own[:, :size].copy().reshape(len(self._waves), self._sectors.rows * size)

    def _joined(self, own: ComplexArray) -> ComplexArray:
        waves, count = self._angles.waves, self._sectors.rows
        rows = self._world.join_rows(self._by_waves(own), waves)
        return rows.reshape(waves, count, -1).swapaxes(0, 1).reshape(count, -1)
