"""The false photoelectrons that a run gives off without any light.

The first state is stationary under H, but not under the split step nor under the absorber. If one step changes it by δ,
the part δ / (exp(−iΔτ) − 1) flies off, where Δ is that part's energy above the state's and τ is the step. This is
measured in a box that just holds the atom, on products of the ion's levels. They neglect the repulsion, so the step's
floor is good to a factor of about three. The absorber's, which comes from the state's tail, may be ten times too high.
"""

import math
from typing import NamedTuple

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.job.changing import one_dark_step
from hpcrnot.model.model import build_model
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.parallel.world import World
from hpcrnot.solving.state import WAVEFUNCTION
from hpcrnot.space.operators import Operators
from hpcrnot.system import System, method_of

_DECAY_LENGTHS = 20  # of the outer electron's amplitude, on each side of the atom
_MOST_REACH, _MOST_POINTS = 128, 1024  # points on each side of the atom, and in the box
_LEAST_GAP = 0.02  # hartree


class Floor(NamedTuple):
    """The false spectra, laid out as the true ones. NaN for an atom too far from the origin for a small box."""

    single: RealArray  # shape (levels, momenta)
    total: RealArray
    double: float  # a probability
    from_step: float  # the share of the total that the step causes; the absorber causes the rest


def electron_floor(system: System, momenta: RealArray, levels: int, alone: World) -> Floor:
    margin = _margin(system)
    if (points := system.space.size - 2 * margin) > _MOST_POINTS:
        return Floor(np.full((levels, len(momenta)), np.nan), np.full(len(momenta), np.nan), math.nan, math.nan)
    far, step = system.space.asymptotes, system.model.schedule.step
    method = method_of(job := one_dark_step(system.job, points, step))
    small = System(job, build_model(job, method.space.step_bound), method)
    with small.open_solver(alone) as solver:
        energy = solver.find_levels(system.job.initial.level + 1, system.job.initial.level)[-1]
        before = solver.state().distributed[WAVEFUNCTION].values.copy()
        solver.advance(0)
        change = solver.state().distributed[WAVEFUNCTION].values - np.exp(-1j * energy * step) * before

    operators = small.space.operators
    energies, states = _ion_spectrum(operators)
    gaps = energies[:, None] + energies + far.interaction - energy

    def probabilities(source: ComplexArray, detuning: RealArray) -> np.ndarray:
        return abs(operators.weight * states.T @ source @ states / np.maximum(abs(detuning), _LEAST_GAP)) ** 2

    rates = system.space.absorber[margin:][:points]
    rates = rates / (1 + rates)  # a strong absorber takes no more than the whole tail
    of_absorber = probabilities((rates[:, None] + rates) * before, gaps)
    # An adaptive, exponential step leaves its ground state at rest.
    of_step = probabilities(change / step, 2 * np.sin(gaps * step / 2) / step) * (not system.method.adapts_step)

    # In these triangles the row is the slower electron's level. The faster one leaves first.
    of_step, of_absorber = (np.triu(one) + np.triu(one, 1) for one in (of_step, of_absorber))
    speeds = np.sqrt(2 * np.maximum(energies - far.potential, 0))
    seen, both = (speeds > 0) & (speeds <= momenta[-1]), of_step + of_absorber
    return Floor(
        np.array([_spectrum(both[level], speeds, momenta) for level in np.arange(levels).clip(max=points - 1)]),
        _spectrum(both.sum(axis=0), speeds, momenta),
        float(both[np.ix_(seen, seen)].sum()),
        float(of_step[:, seen].sum() / (both[:, seen].sum() or 1.0)),
    )


def _margin(system: System) -> int:
    """The points at either end of the box that the atom does not reach."""
    space = system.space
    spacing = space.axis.values[1] - space.axis.values[0]
    atom, ion = space.estimate_energies(system.model.sign, system.job.initial.level)
    decay = math.sqrt(2 * max(space.asymptotes.threshold(ion) - atom, _LEAST_GAP))
    well = space.distances[np.argmin(space.operators.potential)]
    return max(space.size // 2 - math.ceil(well / spacing + min(_DECAY_LENGTHS / decay / spacing, _MOST_REACH)), 0)


def _ion_spectrum(operators: Operators) -> tuple[RealArray, RealArray]:
    """All levels, and their states as orthonormal columns."""
    return np.linalg.eigh(operators.field_free(np.eye(operators.size), Sectors((operators.size,))))


def _spectrum(probabilities: RealArray, speeds: RealArray, momenta: RealArray) -> RealArray:
    """dP/dk, half in each direction. The levels are taken in pairs, as an even and an odd one alternate."""
    free = np.flatnonzero(speeds)
    lasts = free[1::2]
    edges, below = np.append(0, speeds[lasts]), np.append(0, np.cumsum(probabilities[free])[1::2])
    if not len(lasts):
        return np.zeros(len(momenta))
    return np.interp(abs(momenta), (edges[1:] + edges[:-1]) / 2, np.diff(below) / np.diff(edges) / 2)
