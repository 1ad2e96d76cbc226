"""The ion's levels, dressed by the field: the states that the rest of the light will turn into them.

They are followed backward from the end of the light, in a small basis. A first sweep leaves marks, and each stretch
between two marks is swept again when the run reaches it. So there is nothing to store, and the ion may be ionised too.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.job.settings import intervals
from hpcrnot.model.light import light_of
from hpcrnot.model.momenta import first_dark_sample
from hpcrnot.space.inner import InnerBasis, extent
from hpcrnot.system import System

_TAIL = 1e-9  # of the levels' norm, beyond which the ion's own absorber begins
_ABSORBER_WIDTH, _ABSORBER_STRENGTH = 20.0, 0.5  # in the ion's own units: its decay length, and its binding energy
_MORE_WAVES, _HIGHEST = 4, 3.0  # beyond the levels' l; and the highest energy, in binding energies above two photons
_TURN, _CARRIER_TURN = 0.1, 0.25  # radians in one step, at the binding energy and at the highest carrier


class IonBasis(NamedTuple):
    functions: InnerBasis
    absorber: RealArray  # Γ


def ion_basis(system: System, levels: InnerBasis, size: float) -> IonBasis:
    """All states of the ion near its `levels`, up to some energy and l. A larger `size` raises all three limits."""
    space, radial, binding = system.space, system.space.operators.radial, _binding(system)
    edge, width = (
        radial.places[extent(levels.subshells, _TAIL).stop - 1],
        size * _ABSORBER_WIDTH / math.sqrt(2 * binding),
    )
    window = slice(0, int(np.searchsorted(radial.places, edge + width)))
    highest = space.asymptotes.potential + size * _HIGHEST * binding + 2 * light_of(system.job).highest_carrier
    subshells = []
    for wave in range(min(levels.subshell_waves.max() + round(size * _MORE_WAVES) + 1, space.waves)):
        energies, states = radial.levels_within(window, wave)
        subshells.append(np.pad(states[energies < highest], ((0, 0), (0, space.size - window.stop))))
    waves = np.repeat(np.arange(len(subshells)), [len(rows) for rows in subshells])
    own_rates = _ABSORBER_STRENGTH * binding * np.clip((radial.places - edge) / width, 0, 1) ** 2
    return IonBasis(InnerBasis(np.vstack(subshells), waves), np.maximum(own_rates, space.absorber))


class DressedLevels:
    """`levels` has a subshell for each level, with these `energies`, and so a function for each channel."""

    def __init__(self, system: System, levels: InnerBasis, energies: RealArray, basis: IonBasis) -> None:
        self._model, self._energies = system.model, energies[levels.subshell_of]
        light, sample = light_of(system.job), system.model.schedule.sample
        self._end = first_dark_sample(system.job)
        longest = min(_TURN / _binding(system), _CARRIER_TURN / (light.highest_carrier or 1e-9))
        self._steps, self._stretch = intervals(sample, longest), math.isqrt(self._end) + 1
        self._sectors = [
            _Sector(system, levels, basis, m, sample / self._steps) for m in range(len(levels.sectors.sizes))
        ]
        self.marks = [*range(0, self._end, self._stretch), self._end]
        self._at_marks = {self._end: [sector.levels for sector in self._sectors]}
        self._swept = lru_cache(maxsize=1)(self._sweep)
        for start in self.marks[-2::-1]:
            self._at_marks[start] = self._swept(start)[0]

    def bras(self, index: int) -> ComplexArray:
        """In the form that `Solver.beside` takes. They lack the phase exp(iεt) of a level with the energy ε."""
        index = min(index, self._end)
        own = self._at_marks.get(index) or self._swept(index - index % self._stretch)[index % self._stretch]
        bras = np.concatenate([sector.on_points(rows) for sector, rows in zip(self._sectors, own, strict=True)])
        return np.exp(1j * self._energies * (self._end - index) * self._model.schedule.sample)[:, None, None] * bras

    def _sweep(self, start: int) -> list[list[ComplexArray]]:
        """Each sector's bras at each sample from that mark to the next."""
        stop, model = min(start + self._stretch, self._end), self._model
        times = model.schedule.sample * np.linspace(start, stop, self._steps * (stop - start) + 1)
        impulses = -np.diff(model.field.vector_potential(times)).reshape(-1, self._steps)
        found = [self._at_marks[stop]]
        for index in range(stop - 1, start - 1, -1):
            light = impulses[index - start], model.kicks.get(index, 0.0)
            found.append([sector.back(rows, *light) for sector, rows in zip(self._sectors, found[-1], strict=True)])
        return found[::-1]


class _Sector:
    """The channels of one |m|, as rows over the eigenstates of z. They move by Strang's splitting."""

    def __init__(self, system: System, levels: InnerBasis, basis: IonBasis, m: int, step: float) -> None:
        from scipy.linalg import expm

        radial, own = system.space.operators.radial, basis.functions.subshell_waves >= m
        rows, waves = basis.functions.subshells[own], basis.functions.subshell_waves[own]
        images = np.reshape(
            [radial.field_free(row[None], wave) for row, wave in zip(rows, waves, strict=True)], rows.shape
        )
        hamiltonian = rows @ (images - 1j * basis.absorber * rows).T * (waves[:, None] == waves)
        self._places, self._turn = np.linalg.eigh(
            rows * radial.places @ rows.T * radial.cosine(m)[np.ix_(waves, waves)]
        )
        self._half = expm(-0.5j * step * self._turn.T @ hamiltonian @ self._turn) if own.any() else hamiltonian
        self._whole = self._half @ self._half
        span = levels.sectors.spans[m]
        self.levels = (levels.functions[span] @ rows.T * (levels.waves[span, None] == waves) @ self._turn).astype(
            complex
        )
        self._rows, self._in_wave = rows, waves == np.arange(basis.functions.subshell_waves.max() + 1)[:, None]

    def back(self, bras: ComplexArray, impulses: RealArray, kick: float) -> ComplexArray:
        """From the end of a sample to its start. `impulses` are ∫E dt over its steps."""
        for step, phases in enumerate(np.exp(-1j * np.outer(impulses[::-1], self._places))):
            bras = bras @ (self._whole if step else self._half) * phases
        return bras @ self._half * np.exp(-1j * kick * self._places)

    def on_points(self, bras: ComplexArray) -> ComplexArray:
        parts = (np.stack([bras.real, bras.imag]) @ self._turn.T)[:, :, None] * self._in_wave @ self._rows
        return parts[0] + 1j * parts[1]


def dressing_errors(used: DressedLevels, better: DressedLevels) -> RealArray:
    """For each channel, the largest distance between its states in two bases."""

    def distances(index: int) -> RealArray:
        first, second = sorted((used.bras(index), better.bras(index)), key=np.shape)
        second[:, : first.shape[1]] -= first
        return np.linalg.norm(second, axis=(1, 2))

    return np.max([distances(index) for index in used.marks], axis=0)


def _binding(system: System) -> float:
    """That of the ion's ground state, in hartree."""
    return max(system.space.ion_binding(), 0.05)
