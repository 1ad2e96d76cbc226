"""Stationary states: finding them, and warning of those that the atom does not bind."""

from dataclasses import dataclass

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.errors import ArgumentError
from hpcrnot.job.checks import most_levels
from hpcrnot.job.offers import offers_in
from hpcrnot.job.settings import Job
from hpcrnot.model.series import Axis
from hpcrnot.parallel.world import World
from hpcrnot.simulation.memory import require_memory
from hpcrnot.solving.method import ExactMethod, Method
from hpcrnot.system import System, build_system, method_of

OCCUPATIONS = 6  # that are reported where the method has no number of its own, unless the job asks for more


@dataclass(frozen=True, eq=False)
class Levels:
    """The stationary states of a job.

    Attributes:
        energies: Of the lowest levels of the job's spin, in hartree.
        ion_energy: The ground energy of the one-electron ion, in hartree.
        ionisation_potential: Of the ground state, in hartree; NaN in a trap.
        labels: In three dimensions, the names of those levels, like 2¹P. On the line, and for TDRNOT, it is empty.
        occupations: The ground state's largest natural occupations.
        x, density: The grid in bohr, and the ground state's electrons per bohr on it.
        r: In three dimensions, in place of x: the radial nodes in bohr. The density is then the radial one.
    """

    energies: RealArray
    occupations: RealArray
    axis: Axis
    density: RealArray
    ion_energy: float
    ionisation_potential: float
    warnings: list[str]
    labels: tuple[str, ...] = ()

    @property
    def x(self) -> RealArray:
        return self._coordinate("x")

    @property
    def r(self) -> RealArray:
        return self._coordinate("r")

    def _coordinate(self, name: str) -> RealArray:
        if name != self.axis.name:
            raise AttributeError(f"the density of these levels lies over {self.axis.name}, not {name}")
        return self.axis.values


def find_levels(job: Job, world: World, count: int = 1) -> Levels:
    """Collective. The lowest `count` levels of the job's spin, as far as its method finds them."""
    warnings, method = [], method_of(job)
    if count > 1 and "initial.level" not in job.offer.options:
        able = " or ".join(offer.name for offer in offers_in(job.atom.dimensions) if "initial.level" in offer.options)
        warnings.append(f"{method.label} finds only the ground state; excited levels need method.name={able}")
        count = 1
    limit = most_levels(job)
    if not 1 <= count <= limit:
        raise ArgumentError("count", f"must be from 1 to {limit} for {job.source}, not {count}")
    require_memory(job, world, levels=count)
    with world.together():
        system = build_system(job)
    space, advice, ion = system.space, system.advice, world.on_root(system.space.ion_energy)
    warnings += world.on_root(lambda: list(advice.resolution_warnings(is_lit=False)))
    with system.open_solver(world) as solver:
        energies = solver.find_levels(count, start_from=count - 1)
        labels = solver.level_labels
        warnings += binding_warnings(system.method, energies, ion)
        if count > 1:  # the highest level reaches furthest
            warnings += advice.reach_warnings(space.profile(solver.density()), f"level {count - 1}")
            solver.find_levels(1)
        density = space.profile(solver.density())
        warnings += advice.reach_warnings(density, "the ground state")
        occupations = solver.occupations(
            method.orbitals or min(max(OCCUPATIONS, job.output.occupations), space.natural_orbitals)
        )
    ip = space.asymptotes.ionisation_potentials(float(energies[0]), ion)[0]
    return Levels(energies, occupations, space.axis, density, ion, ip, warnings, labels)


def binding_warnings(method: Method, energies: RealArray, ion: float) -> list[str]:
    """Warns of the first level that is not below the `ion` with the other electron at rest far away. In hartree."""
    threshold = ion + method.space.escape_energy
    unbound = np.flatnonzero(energies >= threshold)
    if not unbound.size:
        return []
    level = unbound[0]
    finding = f"level {level} is not bound" if level else f"the atom has no bound {method.job.atom.spin} state"
    meaning = "The state found is one of the box, and changes with its size"
    if not isinstance(method, ExactMethod) and (keys := method.job.offer.size_keys):
        meaning = f"The state found is one of the box, or the atom needs more {' or '.join(keys)} to be bound"
    return [
        f"{finding} ({method.label}): the energy {energies[level]:.6f} is not below the ionisation threshold "
        f"{threshold:.6f}. {meaning}"
    ]


def estimate_ionisation(system: System) -> tuple[float, float]:
    """The ionisation potentials, in hartree, of the initial level (roughly) and of the ion."""
    energies = system.space.estimate_energies(system.model.sign, system.job.initial.level)
    return system.space.asymptotes.ionisation_potentials(*energies)
