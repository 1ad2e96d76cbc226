"""The part of an electron's state that is on its way out, and so may be projected on scattering states.

Near the atom, no fixed potential describes a fast electron, so a mask Θ drops it. But Θ alone would cut Rydberg states
and slow electrons, whose pieces look like photoelectrons. So the slow part of what it drops is kept:

    free part = [Θ + (1 − Θ) F(h)] (1 − P)

F is one below the threshold and falls smoothly above it. P holds the levels of h that fit in the box, and the ion's
ground state.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.space.inner import extent
from hpcrnot.space.space import Space

_CORE_TAIL = 1e-11  # of the ion's ground state, beyond which Θ begins to rise: for helium, from 8 to 16 bohr
_SLOW = 0.125  # of the ion's binding energy, at which F has fallen to zero
# h is diagonalised out to so many times the end of Θ's rise, on at most so many points.
_WINDOW, _MOST_POINTS = 6.0, 768
_FITS = 1e-8  # a level has less of its norm near the window's edge or in the absorber


class Levels(NamedTuple):
    energies: RealArray  # above the threshold
    states: RealArray  # rows over the window's points


class FreePart:
    """Functions are rows over the points with the norm of plain vectors, shape (rows, waves, points).

    The electron moves in the ion's potential or, if `screened`, in that beside the ion's ground state.
    """

    def __init__(self, space: Space, screened: bool) -> None:
        self._space, self._radial, self._screened = space, space.operators.radial, screened
        (energy,), (self._core,) = self._radial.levels(0, 1)
        self.binding = max(space.asymptotes.potential - float(energy), 1e-6)  # the ion's, which sets all scales
        self._slow = _SLOW * self.binding

        places, held = self._radial.places, extent(self._core[None], _CORE_TAIL)
        centre = 0.0 if space.has_shells else float(places[held.start] + places[held.stop - 1]) / 2
        room = max(space.free_reach - abs(centre), space.job.grid.spacing)
        self.reach = min(2 * max(float(places[held.stop - 1]) - centre, space.job.grid.spacing), room)
        distances = abs(places - centre)
        self.mask = np.sin(np.pi / 2 * np.clip(2 * distances / self.reach - 1, 0, 1)) ** 2  # Θ
        nearest = np.sort(np.argsort(distances, kind="stable")[:_MOST_POINTS])
        nearest = nearest[distances[nearest] <= _WINDOW * self.reach]
        self._window = slice(int(nearest[0]), int(nearest[-1]) + 1)
        self._outskirts = ((distances > 0.9 * distances[nearest].max()) | space.outskirts)[self._window]

    def of(self, functions: ComplexArray, is_dark: bool) -> ComplexArray:
        """While a field is on, the levels of h mean nothing, and only Θ acts."""
        if not is_dark:
            return self.mask * functions
        free = functions.copy()
        free[:, 0] -= np.outer(free[:, 0] @ self._core, self._core)
        slow = np.zeros_like(free)
        for wave, (energies, states) in enumerate(self._levels):
            amplitudes = free[:, wave, self._window] @ states.T
            fits = (energies < 0) & (states**2 @ self._outskirts < _FITS)
            free[:, wave, self._window] -= amplitudes[:, fits] @ states[fits]
            filtered = amplitudes * ~fits * np.cos(np.pi / 2 * np.maximum(energies, 0) / self._slow) ** 2
            slow[:, wave, self._window] = filtered @ states
        return self.mask * free + (1 - self.mask) * slow

    def unbound_norm(self, functions: ComplexArray) -> float:
        """That of all rows together, without what lies below the threshold."""
        bound = (
            functions[:, wave, self._window] @ states[energies < 0].T
            for wave, (energies, states) in enumerate(self._levels)
        )
        return float(np.sum(abs(functions) ** 2) - sum(np.sum(abs(amplitudes) ** 2) for amplitudes in bound))

    @cached_property
    def _levels(self) -> list[Levels]:
        """The bound and the slow ones, for each wave that has any."""
        potential, found = self._space.outgoing_potential(self._screened) - self._space.outgoing_potential(False), []
        for wave in range(self._space.waves):
            energies, states = self._radial.levels_within(self._window, wave, potential)
            energies -= self._space.asymptotes.potential
            if energies[0] >= self._slow:
                break
            found.append(Levels(energies[energies < self._slow], states[energies < self._slow]))
        return found
