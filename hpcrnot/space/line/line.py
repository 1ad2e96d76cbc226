"""The line as a `FlatSpace`, which describes the members."""

import math
from functools import cached_property

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.job.settings import Job
from hpcrnot.model.asymptotes import Asymptotes
from hpcrnot.model.model import Model
from hpcrnot.model.series import Axis
from hpcrnot.parallel.world import World
from hpcrnot.space.line import ion
from hpcrnot.space.line.basis import LineBasis
from hpcrnot.space.line.costs import LineCosts
from hpcrnot.space.line.grid import Grid
from hpcrnot.space.line.ion_loss import ionised_ion
from hpcrnot.space.line.operators import LineOperators
from hpcrnot.space.line.potentials import Potentials, build_potentials, find_asymptotes
from hpcrnot.space.space import Bins, ElectronStep, FlatSpace, Moments


class Line(FlatSpace):
    size_key, keys, density_name = "grid.points", ("atom.dimensions", "grid.points", "grid.spacing"), "density"

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.grid = Grid(job.grid.points, job.grid.spacing)
        self.size, self.label = self.grid.points, f"{self.grid.points} points"
        self.basis, self.costs = LineBasis(self.grid), LineCosts(job)

    @cached_property
    def potentials(self) -> Potentials:
        return build_potentials(self.job, self.grid)

    @property
    def bare_potential(self) -> RealArray:
        return self.potentials.potential

    @property
    def description(self) -> str:
        absorber = f"absorbing beyond ±{self.free_reach:g}" if self.absorber.any() else "no absorber"
        return f"{self.label} {self.grid.spacing:g} apart, to ±{self.grid.length / 2:g} bohr, {absorber}"

    @property
    def axis(self) -> Axis:
        return Axis("x", "bohr", self.grid.x)

    @property
    def weights(self) -> RealArray:
        return np.full(self.size, self.grid.spacing)

    @cached_property
    def asymptotes(self) -> Asymptotes:
        return find_asymptotes(self.job, self.potentials)

    @property
    def escape_energy(self) -> float:
        if math.isfinite(far := self.asymptotes.threshold(0.0)):
            return far
        potential, half_box_apart = self.potentials.potential, self.size - 1 + self.size // 2
        return float(min(potential[0], potential[-1]) + self.potentials.interaction[half_box_apart])

    @property
    def is_symmetric(self) -> bool:
        potential = self.potentials.potential
        return bool(np.abs(potential - potential[::-1]).max() <= 1e-13 * np.abs(potential).max())

    @property
    def step_bound(self) -> float:
        return self.potentials.step_bound

    @cached_property
    def operators(self) -> LineOperators:
        return LineOperators(self.potentials, self.absorber)

    def check(self) -> None:
        _ = self.potentials

    @cached_property
    def _moment_weights(self) -> RealArray:
        return self.grid.spacing * np.stack([np.full(self.size, 0.5), -self.grid.x, self.potentials.potential_slope])

    def moments(self, density: RealArray) -> Moments:
        return Moments(*(self._moment_weights @ density).tolist())

    def ion_energy(self) -> float:
        return float(self.ion_levels(1)[0][0])

    def ionised_ion(self, step: float, impulses: RealArray) -> RealArray:
        return ionised_ion(self.potentials, self.asymptotes.potential, step, impulses)

    def ion_levels(self, count: int) -> tuple[RealArray, RealArray]:
        return ion.ion_levels(self.potentials, count)

    def electron_step(self, model: Model, world: World) -> ElectronStep:
        from hpcrnot.space.line.electron_step import SplitElectronStep  # it brings numba

        step = SplitElectronStep(model, self.potentials, self.absorber, self.job.fft.planner)
        world.root_first(step.rehearse)
        return step

    def scattering_bras(self, momenta: RealArray, screened: bool) -> ComplexArray:
        from hpcrnot.space.line.scattering import scattering_bras  # it brings numba

        return scattering_bras(self.grid, self.outgoing_potential(screened), momenta)

    def estimate_energies(self, sign: int, level: int) -> tuple[float, float]:
        return ion.estimate_energies(self.potentials, sign, level)

    def position_bins(self, count: int) -> Bins:
        return _even_bins(self.axis, self.grid.spacing, self.grid.length / 2, count, "1/bohr^2")

    def momentum_bins(self, count: int, reach: float) -> Bins:
        cell, highest = 2 * math.pi / self.grid.length, math.pi / self.grid.spacing
        return _even_bins(Axis("k", "1/bohr", self.grid.k), cell, min(reach, highest), count, "bohr^2")

    def in_momenta(self, rows: ComplexArray) -> ComplexArray:
        return np.fft.fft(rows, norm="ortho")


def _even_bins(cells: Axis, cell: float, reach: float, count: int, pair_units: str) -> Bins:
    """Equal bins over ±reach, and none narrower than the grid's own cells, which are `cell` wide."""
    edges = np.linspace(-reach, reach, 1 + max(2, min(count, math.floor(2 * reach / cell + 1e-9))))

    def weights() -> np.ndarray:
        # Each cell's share in each bin, over the bin's width. Whole cells would leave stripes where the counts differ.
        below = np.clip((edges[:, None] - cells.values) / cell + 0.5, 0, 1)
        return np.diff(below, axis=0) / (edges[1] - edges[0])

    return Bins(Axis(cells.name, cells.units, (edges[1:] + edges[:-1]) / 2), pair_units, weights)
