"""The sphere's `OwnChannels`, which describes the members. The components are the modes of the elements.

The stiff part holds the potential that the ion's ground state screens. That is all that the main channel feels, but
for exchange, and so little is left to the explicit part of the step.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from hpcrnot.arrays import ComplexArray, IndexArray, RealArray
from hpcrnot.numerics.stacks import stack
from hpcrnot.space.inner import InnerBasis
from hpcrnot.space.sphere.banded import Banded
from hpcrnot.space.sphere.ion import Ion, screened
from hpcrnot.space.sphere.layout import grouped_nodes
from hpcrnot.space.sphere.modes import ElementModes


class SphereChannels:
    weight = 1.0

    def __init__(
        self, ion: Ion, basis: InnerBasis, rows: IndexArray, values: ComplexArray, rates: ComplexArray
    ) -> None:
        self._ion, self._values, self._rates = screened(ion), values, rates
        self._waves = range(rows[0] // basis.count, rows[-1] // basis.count + 1) if len(rows) else range(0)
        self.potential = ion.potential - self._ion.potential
        width = len(self._waves) * grouped_nodes(ion.mesh.size)
        self.components, self.changes = (stack(basis.count, width) for _ in range(2))
        self._modes = ElementModes(self._ion, self._waves)
        self._held = np.searchsorted(basis.sectors.labels, self._waves, side="right")

    def shift(self, energies: RealArray) -> None:
        self.stiff = Banded(self._modes, self._held, energies + self._ion.ground_energy)

    def to_values(self) -> None:
        self._modes.to_nodes(self._values, self.components)

    def to_components(self) -> None:
        self._modes.to_modes(self.components, self._values)

    def finish(self, slope: ComplexArray) -> None:
        self._modes.to_modes(slope, self._rates)

    def changes_to_rates(self) -> None:
        self._modes.to_nodes(self._rates, self.changes)

    def smoother(self, shifts: RealArray) -> Callable[[RealArray], RealArray]:
        """All rows together make one band."""
        if not self._waves:
            return lambda rows: rows
        band = np.hstack([np.tile(self._ion.band(wave), len(shifts)) for wave in self._waves])
        band[0] += np.tile(np.repeat(shifts - self._ion.ground_energy, self._ion.mesh.size), len(self._waves))
        factor = cholesky_banded(band, lower=True), True
        return lambda rows: cho_solve_banded(factor, rows.ravel(), check_finite=False).reshape(rows.shape)
