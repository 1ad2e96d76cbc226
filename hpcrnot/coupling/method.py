"""Close coupling as a `Method`, which describes the members."""

from itertools import count

import numpy as np

from hpcrnot.arrays import IndexArray
from hpcrnot.coupling import products, stored
from hpcrnot.coupling.costs import ChannelWorkload
from hpcrnot.job.offers import Changes
from hpcrnot.job.shells import more_orbitals, orbitals_by_m
from hpcrnot.model.light import light_of
from hpcrnot.model.model import Model
from hpcrnot.model.scales import scales
from hpcrnot.numerics.lobpcg import search_vectors
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.workload import COMPLEX_BYTES
from hpcrnot.parallel.world import World
from hpcrnot.reports.messages import counted
from hpcrnot.solving.control import OneElectronStiffness
from hpcrnot.solving.method import CountedMethod, FoundLevels, LevelMethod, MethodAdvice
from hpcrnot.solving.solver import Solver
from hpcrnot.solving.state import Block, StoredState
from hpcrnot.space.inner import InnerBasis, sectors_of
from hpcrnot.space.radial import hydrogen_waves
from hpcrnot.space.space import Space

_FAR_BELOW = 10  # so many photons, or returning electrons, do not add up to the ion's binding energy

_STEPS_PER_AU = 25.0  # the most that a whole run has needed at the default tolerance, with a margin
_HELIUM_ION, _WITH_BINDING = 2.0, 0.75  # hartree; and the power of the ion's binding energy by which the steps grow
_MORE_LEVELS_ON_THE_LINE, _SLOWER_ON_THE_LINE = 2, 3


class CloseCoupling(LevelMethod, CountedMethod):
    name, adapts_step, moves_both_electrons = "close coupling", True, False

    def __init__(self, space: Space) -> None:
        super().__init__(space)
        assert self.job.method.ion_levels  # it has a default
        self._natural, self._ion_levels = Sectors(orbitals_by_m(self.job)), self.job.method.ion_levels
        if self._ion_levels > (most := space.size * space.waves):
            raise self.job.error("method.ion_levels", f"the ion has only {most} levels on {space.label}")
        if (np.diff(self._natural.sizes) > 0).any():
            raise self.job.error("method.orbitals", f"{self.name} takes whole subshells, so a list by |m| cannot rise")
        self._usual_waves = self._expected_waves()
        self._basis: InnerBasis | None = None
        self.product_seconds *= 1 if space.has_shells else _SLOWER_ON_THE_LINE

    @property
    def label(self) -> str:
        levels, orbitals = counted(self._ion_levels, "ion level"), counted(self._natural.orbitals, "orbital")
        return f"{self.name} with {levels} and {orbitals}"

    @property
    def given_orbitals(self) -> int:
        return self._natural.orbitals

    @property
    def terms(self) -> int:
        return 2 * sectors_of(self._usual_waves).rows

    def make(self, model: Model, world: World, stopwatch: Stopwatch | None = None) -> Solver:
        from hpcrnot.coupling.solver import CouplingSolver

        return CouplingSolver(model, self.space, world, self._inner_basis, self._usual_waves, stopwatch)

    def blocks(self, state: StoredState) -> list[Block]:
        basis = stored.basis_in(state.common)
        whole = stored.by_functions(np.concatenate([*state.portions]), basis)
        orbitals, inner = products.product_orbitals(basis, whole), products.brackets(basis, whole, basis)
        coefficients = products.product_coefficients(basis, inner, self.job.atom.sign)
        coefficients *= np.exp(-1j * state.common["phase"].item())
        return [
            Block(m, coefficients[span, span], orbitals[span, m:].reshape(span.stop - span.start, -1))
            for m, span in enumerate(products.product_sectors(basis).spans)
        ]

    def lowest_levels(self, model: Model, world: World, count: int) -> FoundLevels:
        from hpcrnot.coupling.populations import OwnLevels

        levels = OwnLevels(self.space, self._inner_basis(world), model.sign, world, count)
        return FoundLevels(levels.energies, levels.overlaps)

    def level_bytes(self, ranks: int, count: int) -> int:
        return count * self.state_bytes() // min(ranks, self.space.waves)

    def bytes_per_rank(self, ranks: int, levels: int = 1) -> int:
        return self.workload(self.space.size).bytes_per_rank(ranks, search_vectors(levels))

    def state_bytes(self) -> int:
        return COMPLEX_BYTES * sectors_of(self._usual_waves).rows * self.space.waves * self.space.size

    def advice(self, model: Model) -> MethodAdvice:
        refinements: dict[str, Changes] = {
            "orbitals": {"method.orbitals": more_orbitals(self.job)},
            "ion_levels": {"method.ion_levels": self._more_ion_levels()},
        }
        last_column = (
            "Close coupling has no double ionisation, so the last column of `ionisation`, the charge 2, is not to be "
            'trusted. It needs method.name = "tdse".'
        )
        said = [] if self.job.output.ionisation_radius is None else [last_column]
        if said and self._leaves_ion_bound():
            return MethodAdvice(refinements, notes=said)
        return MethodAdvice(refinements, said)

    def _leaves_ion_bound(self) -> bool:
        """Whether the light is so far from freeing the second electron that no solver would resolve that yield."""
        light = light_of(self.job)
        scale, spare = scales(light), self.space.ion_binding() / _FAR_BELOW
        is_weak = not light.strongest_kick and not scale.frees_electrons(self.space.ion_binding())
        return is_weak and max(scale.highest_carrier, scale.return_energy) < spare

    def workload(self, size: int) -> ChannelWorkload:
        return ChannelWorkload(self.space, self._usual_waves, size)

    def probe_sizes(self) -> tuple[int, int]:
        smallest, largest = self.space.costs.orbital_probe_sizes(sectors_of(self._usual_waves))
        return max(smallest, self._ion_levels + 2), largest

    def step_range(self, model: Model) -> tuple[float, float]:
        schedule, space = model.schedule, self.space
        stable = OneElectronStiffness(space.operators).stable_steps(model, model.gauge)
        fewest = max((schedule.samples - 1) * schedule.substeps, stable)
        rate = _STEPS_PER_AU * (self.job.geometry.tolerance / self.job.time.tolerance) ** 0.25
        if np.isfinite(binding := space.ion_binding()):
            rate *= max(1.0, binding / _HELIUM_ION) ** _WITH_BINDING
        return fewest, max(fewest, stable + rate * schedule.end)

    def _inner_basis(self, world: World) -> InnerBasis:
        """Collective. The solver and the populations share it."""
        from hpcrnot.coupling.basis import inner_basis

        if self._basis is None:
            self._basis = inner_basis(self.space.operators, self.job.atom.sign, world, self._natural, self._ion_levels)
        return self._basis

    def _expected_waves(self) -> IndexArray:
        """The subshells' l, if the ion's levels lie as hydrogen's do and no orbital depends on them."""
        waves, sizes = self.space.waves, self._natural.sizes
        # A list with few |m| does not keep its orbitals from higher l.
        natural = max(
            np.repeat(np.arange(len(sizes)), -np.diff(sizes, append=0)), hydrogen_waves(sizes[0], waves), key=np.sum
        )
        subshells = np.bincount(np.append(hydrogen_waves(self._ion_levels, waves), natural))
        return np.repeat(np.arange(len(subshells)), np.minimum(subshells, self.space.size))

    def _more_ion_levels(self) -> int:
        """On the sphere, those up to the end of hydrogen's next shell."""
        if not self.space.has_shells:
            return self._ion_levels + _MORE_LEVELS_ON_THE_LINE
        shells = (sum(min(n, self.space.waves) for n in range(1, last + 1)) for last in count(1))
        return next(total for total in shells if total > self._ion_levels + 1)
