"""The choice of the inner basis: the ion's lowest levels, and the natural orbitals of the atom's ground state."""

import numpy as np

from hpcrnot.arrays import IndexArray, RealArray
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.parallel.world import World
from hpcrnot.space.inner import InnerBasis, extent
from hpcrnot.space.operators import Operators
from hpcrnot.space.radial import Radial, lowest_of_waves

_DEPENDENT = 1e-4  # a combination of orbitals with less than this beyond the ion's levels is dropped
_EMPTY = 1e-8  # a natural orbital with a smaller amplitude is not determined
_TAIL = 1e-9  # of a function's norm. So much is cut off, since exchange costs as much as the functions reach.

ByWave = dict[int, RealArray]  # radial functions as rows


def inner_basis(operators: Operators, sign: int, world: World, orbitals: Sectors, ion_levels: int) -> InnerBasis:
    """Collective. Rank 0 finds it alone, so that it is the same on any number of ranks."""

    def find() -> InnerBasis:
        radial = operators.radial
        levels = {wave: states for wave, (_, states) in radial.lowest_levels(ion_levels).items()}
        natural = _natural_subshells(operators, sign, alone, orbitals)
        empty = np.zeros((0, len(radial.places)))
        spans = {wave: _joined(levels.get(wave, empty), natural.get(wave, empty)) for wave in levels | natural}
        return _diagonalised(radial, _without_tails(radial, spans))

    with world.split(world.rank) as alone:
        return world.on_root(find)


def rough_basis(radial: Radial, waves: IndexArray) -> InnerBasis:
    """One with subshells of these l that is quick to find, and about as costly to use: for timing alone."""
    envelope = abs(radial.levels(0, 1)[1]) ** 0.5
    counts = {wave: count for wave, count in enumerate(np.bincount(waves).tolist()) if count}
    spans = {wave: _orthonormal(envelope * radial.levels(wave, count)[1]) for wave, count in counts.items()}
    return _diagonalised(radial, _without_tails(radial, spans))


def function_energies(radial: Radial, basis: InnerBasis) -> RealArray:
    """The ion's h is diagonal in the basis, and has these levels: one for each function."""
    pairs = zip(basis.subshells, basis.subshell_waves.tolist(), strict=True)
    return np.array([row @ radial.field_free(row[None], wave)[0] for row, wave in pairs])[basis.subshell_of]


def _natural_subshells(operators: Operators, sign: int, alone: World, orbitals: Sectors) -> ByWave:
    """Those of TDRNOT's ground state. Each subshell has one orbital with m = 0, so these are split by l."""
    from hpcrnot.solving.ground import ground_state  # SciPy's optimisers are slow to import; restarts need none

    core, entries = operators.core(orbitals, alone)
    rows, coefficients = ground_state(core, sign, alone, orbitals)
    own = orbitals.spans[0]
    weighted = np.zeros((orbitals.sizes[0], operators.size))
    weighted[:, entries] = np.sqrt(operators.weight) * coefficients[own, own] @ rows[own]
    by_waves = weighted.reshape(len(weighted), operators.radial.waves, -1).swapaxes(0, 1)
    _, amplitudes, functions = np.linalg.svd(by_waves, full_matrices=False)
    count = min(len(weighted), int(np.count_nonzero(amplitudes > _EMPTY)))
    return {wave: functions[wave, :taken] for wave, taken in lowest_of_waves(count, list(-amplitudes)).items()}


def _joined(levels: RealArray, orbitals: RealArray) -> RealArray:
    """Orthonormal rows that hold the levels whole."""
    _, sizes, beyond = np.linalg.svd(orbitals - orbitals @ levels.T @ levels, full_matrices=False)
    return _orthonormal(np.vstack([levels, beyond[sizes > _DEPENDENT]]))


def _without_tails(radial: Radial, spans: ByWave) -> ByWave:
    """The cut functions are a basis like any other, so the equations stay exact within it."""
    kept = radial.around(extent(np.vstack([*spans.values()]), _TAIL))
    padding = (0, 0), (kept.start, len(radial.places) - kept.stop)
    return {wave: np.pad(_orthonormal(rows[:, kept]), padding) for wave, rows in spans.items()}


def _diagonalised(radial: Radial, spans: ByWave) -> InnerBasis:
    subshells = []
    for wave, rows in sorted(spans.items()):
        levels = np.linalg.eigh(rows @ radial.field_free(rows, wave).T)[1].T @ rows
        subshells.append(levels * np.where(levels @ np.linspace(1, 2, levels.shape[1]) ** 4 < 0, -1, 1)[:, None])
    return InnerBasis(np.vstack(subshells), np.repeat(sorted(spans), [len(rows) for rows in subshells]))


def _orthonormal(rows: RealArray) -> RealArray:
    return np.linalg.qr(rows.T)[0].T
