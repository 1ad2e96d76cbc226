"""What the atom is like: its ionisation potentials, its size, and how both depend on the solver's basis."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.errors import RunError
from hpcrnot.job.offers import Changes, Offer, offers_in
from hpcrnot.job.settings import Job
from hpcrnot.job.shells import growing_counts, highest_wave
from hpcrnot.parallel.world import World
from hpcrnot.simulation.stationary import binding_warnings
from hpcrnot.space.advice import OUTSIDE
from hpcrnot.space.space import Space
from hpcrnot.studies.suggesting.proposal import Proposal
from hpcrnot.system import System, build_system

_TAIL, _BASIS_TAIL = 0.3 * OUTSIDE, 3e-5  # what may lie in the absorber: of a level, and of an inner function
_DECAYS = 9.0  # lengths of decay beyond its turning point, over which a level falls to that
_LEAST_BINDING = 0.04  # of the ion's; a mean field leaves a negative ion all but unbound
_LEAST_ION_BINDING = 1e-6  # hartree
_LARGER, _TRIES = 1.6, 3
_CLEAR_OF_WALL = 0.8  # of the box; a tail that ends further out has been cut short
_LEFT = 0.35  # of the last gain in energy from a larger basis, which all further ones give; so it is in helium


class Level(NamedTuple):
    energy: float
    label: str
    extent: float  # the distance within which it lies
    basis_extent: float  # that of the solver's inner functions, or 0


@dataclass(frozen=True)
class Atom:
    ip: float  # of the initial level; NaN in a trap
    ion_ip: float
    energy: float  # of the initial level in a complete basis
    label: str
    extent: float  # of all levels that the job needs
    outer_wave: int  # the highest l of an electron in those, but for correlation
    is_confined: bool  # by a trap, or by a wall that presses on the ion


class Survey:
    """It finds levels in a box that just holds them, on a world of one rank."""

    def __init__(self, proposal: Proposal, first: System, world: World) -> None:
        self._proposal, self._job, self._world = proposal, first.job, world
        self._found: dict[str, Level] = {}
        job, space = first.job, first.space
        if space.ion_binding() < _LEAST_ION_BINDING and not first.advice.is_walled_in():
            raise job.error(_atoms_key(job), "binds no electron, so there is no atom whose numerics could be chosen")
        self._top = max(job.initial.level, job.output.populations - 1)
        self._outer_wave = first.advice.outer_wave(self._top)
        self._spacing, self._is_walled = job.value("grid.spacing"), first.advice.is_walled_in()
        self._reach = job.reach if self._is_walled else self._rough_reach(first)
        smaller, larger = (self.coupled(count) for count in growing_counts(job)[1:3])
        for _ in range(_TRIES):
            highest = self.level(larger, self._top)
            if self._is_walled or highest.extent < 0.9 * self._reach or not self._is_bound(space, highest):
                break
            self._reach *= _LARGER
        best, lesser = self.level(larger), self.level(smaller)
        energy = best.energy - _LEFT * max(lesser.energy - best.energy, 0.0)
        system = self._system(larger)
        ip, ion_ip = space.asymptotes.ionisation_potentials(energy, ion := system.space.ion_energy())
        if not self._is_walled and math.isfinite(ip):
            proposal.warnings += binding_warnings(system.method, np.array([best.energy]), ion) if ip <= 0 else []
        extent = max(best.extent, highest.extent)
        self.atom = Atom(ip, ion_ip, energy, best.label, extent, self._outer_wave, self._is_walled or math.isnan(ip))

    def coupled(self, orbitals: int) -> Changes:
        """The solver that finds excited levels at little cost, with so many orbitals."""
        return {"method.name": coupling_offer(self._job.atom.dimensions).name, "method.orbitals": orbitals}

    def basis_extent(self, solver: Changes) -> float:
        """That of the solver's inner functions, which may reach further than any level, in a box that lets them."""
        for _ in range(_TRIES):
            if self._is_walled or self.level(solver).basis_extent < _CLEAR_OF_WALL * self._reach:
                break
            self._reach *= _LARGER
        return self.level(solver).basis_extent

    def level(self, solver: Changes, index: int | None = None) -> Level:
        """The initial level, or that of this `index`, by the solver that these keys name."""
        index = self._job.initial.level if index is None else index
        if (key := repr((sorted(solver.items()), index, self._reach))) not in self._found:
            system = self._system(solver)
            with system.open_solver(self._world) as found:
                try:
                    energy, space = float(found.find_levels(index + 1, start_from=index)[index]), system.space
                except RunError as error:
                    cause = f"level {index} of this atom was not found, most likely as it is not bound: {error}"
                    raise self._job.error(_atoms_key(self._job), cause) from error
                extent = extent_of(space, space.profile(found.density()) * space.weights, _TAIL)
                inner = np.zeros((0, 0)) if found.ion_basis is None else found.ion_basis.subshells**2
                inner_extent = max((extent_of(space, shares, _BASIS_TAIL) for shares in inner), default=0.0)
                self._found[key] = Level(energy, "".join(found.level_labels[index : index + 1]), extent, inner_extent)
        return self._found[key]

    def _system(self, solver: Changes) -> System:
        """The atom alone: no key of the user's may stand in the way of this solver and this box."""
        job, proposal = self._job, self._proposal
        draft: dict[str, dict[str, Any]] = {table: {} for table in proposal.given if not table.startswith("pulse.")}
        draft |= {table: proposal.given[table] for table in ("atom", "parameters")}
        box = job.geometry.box(self._reach, min(self._spacing, self._reach / 20))
        changes: dict[str, Any] = {**box, **solver, "absorber.width": 0.0}
        if job.geometry.is_central:
            waves = max(highest_wave(job, solver["method.orbitals"]), self._outer_wave + bool(self._top), 1)
            changes |= {"grid.max_l": waves, "grid.jumps": job.value("grid.jumps")}
        else:
            changes["fft.planner"] = "estimate"
        for dotted, value in changes.items():
            table, key = dotted.split(".")
            draft[table][key] = value
        return build_system(proposal.built(draft))

    def _rough_reach(self, first: System) -> float:
        trap, energies = first.advice.trap(), first.space.estimate_energies(first.model.sign, self._top)
        ip, ion_ip = first.space.asymptotes.ionisation_potentials(*energies)
        reach = abs(trap.centre) + _LARGER * min(trap.extent, first.job.reach / 2)
        if not ion_ip > 0:
            return reach * (1 + self._top / 4)
        decay = math.sqrt(2 * max(ip, _LEAST_BINDING * ion_ip / (1 + self._top) ** 2))
        charge = max(math.sqrt(2 * ion_ip) - 1, 0.0)
        return max(reach, abs(trap.centre) + (_DECAYS + 3 * charge / decay) / decay)

    def _is_bound(self, space: Space, level: Level) -> bool:
        return not level.energy >= space.asymptotes.threshold(space.ion_energy())


def _atoms_key(job: Job) -> str:
    return next((key for key in ("atom.potential", "atom.potential_file") if job.is_given(key)), "atom.nuclear_charge")


def coupling_offer(dimensions: int) -> Offer:
    return next(offer for offer in offers_in(dimensions) if "method.ion_levels" in offer.keys)


def extent_of(space: Space, shares: RealArray, tail: float) -> float:
    """The distance beyond which less than `tail` of these shares of the points lies."""
    inward = np.argsort(-space.distances)
    return float(space.distances[inward][min(int(np.searchsorted(np.cumsum(shares[inward]), tail)), len(inward) - 1)])
