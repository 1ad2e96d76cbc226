"""Stationary states: finding them, and warning of those that the box cannot hold."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.job.checks import MAX_LEVELS
from hpcrnot.job.settings import Job
from hpcrnot.model.ion import ion_levels
from hpcrnot.model.model import Model, build_model
from hpcrnot.simulation.memory import require_memory
from hpcrnot.simulation.solvers import open_solver, solver_name

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World

OCCUPATIONS = 6  # that the exact solver reports unless the job asks for more
OUTSIDE = 1e-6  # electrons in the absorber that earn a warning
WELL_POINTS = 8192
EDGE = 0.05  # of the box on each side, which stands in for the absorber where there is none


@dataclass(frozen=True, eq=False)
class Levels:
    energies: RealArray
    occupations: RealArray  # of the ground state, as is the density
    x: RealArray
    density: RealArray
    ion_energy: float
    ionisation_potential: float  # of the ground state; NaN in a trap
    warnings: list[str]


def find_levels(job: Job, world: "World", count: int = 1) -> Levels:
    """Collective. The lowest `count` levels of the job's spin; TDRNOT has only the first."""
    warnings = []
    if job.method.name == "tdrnot" and count > 1:
        warnings.append('tdrnot finds only the ground state; excited levels need method.name = "tdse"')
        count = 1
    points = job.grid.points
    limit = min(MAX_LEVELS, points * (points + (1 if job.atom.spin == "singlet" else -1)) // 2)
    if not 1 <= count <= limit:
        raise job.error("--levels", f"must be from 1 to {limit}, not {count}")
    require_memory(job, world, count)
    with world.together():
        model = build_model(job)
    ion = ion_energy(model, world)
    with open_solver(job, model, world) as solver:
        energies = solver.find_levels(count, start_from=count - 1)
        warnings += binding_warnings(job, model, energies, ion)
        if count > 1:  # the highest level reaches furthest
            warnings += reach_warnings(model, solver.density(), f"level {count - 1}")
            solver.find_levels(1)
        density = solver.density()
        warnings += reach_warnings(model, density, "the ground state")
        occupations = solver.occupations(job.method.orbitals or min(max(OCCUPATIONS, job.output.occupations), points))
    ip = model.asymptotes.ionisation_potentials(float(energies[0]), ion)[0]
    return Levels(energies, occupations, model.grid.x, density, ion, ip, warnings)


def ion_energy(model: Model, world: "World") -> float:
    return world.on_root(lambda: float(ion_levels(model, 1)[0][0]))


def binding_warnings(job: Job, model: Model, energies: RealArray, ion: float) -> list[str]:
    """A level is bound if it lies below the ion with the other electron at rest far away."""
    threshold, points = model.asymptotes.threshold(ion), model.grid.points
    if not np.isfinite(threshold):  # then all that counts is whether an electron can reach the edge of the box
        threshold = ion + min(model.potential[0], model.potential[-1]) + model.interaction[points - 1 + points // 2]
    unbound = np.flatnonzero(energies >= threshold)
    if not unbound.size:
        return []
    level = unbound[0]
    finding = f"level {level} is not bound" if level else f"the atom has no bound {job.atom.spin} state"
    return [
        f"{finding} ({solver_name(job)}): the energy {energies[level]:.6f} is not below the ionisation threshold "
        f"{threshold:.6f}. The state found is one of the box, and changes with its size"
    ]


def reach_warnings(model: Model, density: RealArray, name: str) -> list[str]:
    grid, absorbs = model.grid, model.absorber.any()
    outer = model.absorber > 0 if absorbs else np.abs(grid.x) >= min((0.5 - EDGE) * grid.length, grid.x[-1])
    electrons = grid.spacing * density[outer].sum()
    if electrons <= OUTSIDE:
        return []
    place = "the absorber, which will drain it" if absorbs else "the edge of the box"
    return [f"{name} reaches {place}: {electrons:.1e} electrons lie there. Widen the box with grid.points"]


def estimate_ionisation(job: Job, model: Model) -> tuple[float, float]:
    """Ip of the atom, roughly, and of the ion. The outer electron moves in the field of the ion's frozen orbital."""
    model = _around_the_well(model)
    points, spacing, sign = model.grid.points, model.grid.spacing, model.sign
    length = 1 << (3 * points).bit_length()

    def potential_of(charge: RealArray) -> RealArray:
        spectrum = np.fft.rfft(spacing * charge, length) * np.fft.rfft(model.interaction, length)
        return np.fft.irfft(spectrum, length)[points - 1 : 2 * points - 1]

    (ion,), (core,) = ion_levels(model, 1)
    screened = replace(model, potential=model.potential + potential_of(core**2))
    energies, orbitals = ion_levels(screened, min(job.initial.level + (sign < 0) + 1, points))
    # The energy of the two orbitals' product, with the job's exchange symmetry.
    shared = core * orbitals[-1]
    overlap, exchange = spacing * shared.sum(), spacing * shared @ potential_of(shared)
    energy = (ion + energies[-1] + sign * (2 * overlap**2 * ion + exchange)) / (1 + sign * overlap**2)
    return model.asymptotes.ionisation_potentials(float(energy), float(ion))


def _around_the_well(model: Model) -> Model:
    """A huge grid's part that matters to a bound state, so that an estimate stays quick."""
    points, kept = model.grid.points, WELL_POINTS
    if points <= kept:
        return model
    start = int(np.clip(model.potential.argmin() - kept // 2, 0, points - kept))
    return replace(
        model,
        grid=replace(model.grid, points=kept),
        potential=model.potential[start : start + kept],
        interaction=model.interaction[points - kept : points + kept - 1],
    )
