"""The fourth-order split-operator step of Ψ(x₁,x₂).

A two-electron drift is a drift along the rows and one along the columns. One sweep over the slab finishes the last
drift, applies a kick and starts the next drift, each panel staying in cache throughout; then the array is turned.
H is symmetric in the electrons, so a sweep is the same whether it meets rows or columns, and the array is never
turned back just to restore its order.

A sweep takes each panel, which is a few rows, through these stages and writes it back to the same place:

    gather → FFT, drift, FFT⁻¹ → kick → FFT, drift, FFT⁻¹ → scatter

So a drift costs one pass over memory and one turn, which `parallel.tiles` describes. A rank holds one slab, or two if
the turn is an all-to-all. There is no table of points² phases: a kick is a product of one-electron factors and a
function of x₁ − x₂.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray, aligned_zeros
from hpcrnot.model.laser import MIDDLE, OUTER, SplitStepFields
from hpcrnot.model.model import Model
from hpcrnot.numerics.atomic import draw
from hpcrnot.numerics.fft import plan_rows, row_stride
from hpcrnot.numerics.simd import padded
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.tiles import Panel, TiledSlab
from hpcrnot.parallel.world import World
from hpcrnot.space.line import factors
from hpcrnot.space.line.line import Line
from hpcrnot.tdse.line import kernels
from hpcrnot.tdse.line.sizes import panel_edge


class KickFactors(NamedTuple):
    kernel: Callable[..., None]
    single: ComplexArray  # the factor of one electron
    pair: ComplexArray  # and that of their distance
    slopes: tuple[RealArray, ...]


class SplitStep:
    def __init__(self, model: Model, line: Line, world: World, planner: str, stopwatch: Stopwatch) -> None:
        self.model, self._grid, self.points = model, line.grid, line.size
        self._potentials = potentials = line.potentials
        self.slab = slab = TiledSlab(world, self.points, panel_edge(self.points, world.size))
        self._turn = stopwatch.timed("communication", slab.turn)
        self._meet = stopwatch.timed("communication", slab.meet)
        self._block, self._spectrum = (aligned_zeros(slab.edge, row_stride(self.points + slab.edge)) for _ in range(2))
        self._forward = plan_rows(self._block, self._spectrum, self.points, -1, planner, stopwatch)
        self._backward = plan_rows(self._spectrum, self._block, self.points, +1, planner, stopwatch)

        step, self._fields = model.schedule.step, SplitStepFields(model)
        self._factors, gradient = (
            factors.ElectronFactors(potentials, line.absorber, step),
            factors.gradient_weight(step),
        )
        phases = {weight: -weight * step * potentials.interaction for weight in factors.KICK_WEIGHTS}
        phases[MIDDLE] += 2 * gradient * potentials.interaction_slope**2
        self._pair = {weight: padded(np.exp(1j * phase)) for weight, phase in phases.items()}
        self._slopes = self._factors.slope, padded(2 * gradient * potentials.interaction_slope)
        self._single, self._ones = self._factors.room(), np.ones_like(self._factors.free)
        self._driven = [self._factors.room() for _ in range(2)]
        world.root_first(self._compile)

    def advance(self, index: int) -> None:
        """Propagate from sample `index` to the next. Before and after, `slab.rows` holds Ψ."""
        drifts = 2 * self.model.schedule.substeps
        fields, excursions = self._fields.of_sample(index, drifts)
        before = None
        self._meet()
        for stage, field in enumerate(fields):
            weight = factors.kick_weight(stage, drifts)
            kick = self._kick(weight, field, self.model.kicks.get(index, 0.0) if stage == 0 else 0.0)
            after = self._factors.drift(self._driven[stage % 2], excursions[stage]) if stage < drifts else None
            self._sweep(claimed_panels(self.slab), stage % 2, before, kick, after)
            if after is not None:
                self._turn(stage % 2 == 1)
            before = after
        self._meet()

    def row_norms(self) -> RealArray:
        """Σⱼ|Ψᵢⱼ|² for this rank's rows."""
        return kernels.row_norms(self.slab.padded_rows.view(np.float64), self.slab.share.count, self.points)

    def energy_sum(self, index: int) -> float:
        """This rank's part of ΣΨ*H₀Ψ at sample `index`. By symmetry, one electron's terms count twice."""
        model, potentials, points, energy = self.model, self._potentials, self.points, 0.0
        momenta = self._grid.k + model.gauge_potential(index * model.schedule.sample)
        potential, kinetic, none = 2 * potentials.potential, momenta**2 / points, np.zeros(2 * points)
        for first, count, plain, *_ in self.slab.own:
            kernels.copy_rows(plain, self._block, points, self._ones, 0)
            energy += kernels.weighted_norm(self._block, first, count, potential, potentials.interaction)
            self._forward()
            energy += kernels.weighted_norm(self._spectrum, first, count, kinetic, none)
        return energy

    def _compile(self) -> None:
        """Run every loop once on the empty slab, so that compiling counts as set-up and not as stepping."""
        free = self._factors.free
        for side, weight in enumerate((OUTER, MIDDLE)):
            self._sweep(self.slab.own[:1], side, free, self._kick(weight, 1.0, 0.0), free)
        if self.slab.counters is not None:
            draw(np.zeros(1, np.int64))
        self.energy_sum(0)
        self.row_norms()

    def _kick(self, weight: float, field: float, delta_kick: float) -> KickFactors:
        single = self._factors.kick(self._single, weight, field, delta_kick)
        if weight == MIDDLE:
            return KickFactors(kernels.middle_kick_rows, single, self._pair[weight], self._slopes)
        return KickFactors(kernels.kick_rows, single, self._pair[weight], ())

    def _sweep(
        self,
        panels: Iterable[Panel],
        side: int,
        before: ComplexArray | None,
        kick: KickFactors,
        after: ComplexArray | None,
    ) -> None:
        """Side 0 is rows. With no drift `before` it reads plain rows; with none `after` it leaves them."""
        block, spectrum, points, columns = self._block, self._spectrum, self.points, self.slab.first_columns
        forward, backward = self._forward, self._backward
        kick_rows, single, pair, slopes = kick
        for first, count, plain, sides, comings in panels:
            tiles, coming = sides[side], comings[side]
            if before is None:
                kernels.copy_rows(plain, block, points, self._ones, 0)
            else:
                kernels.gather_tiles(block, tiles, columns)
                forward()
                kernels.drift_rows(spectrum, before, points, coming, 0)
                backward()
            kick_rows(block, first, count, points, single, pair, coming, *slopes)
            if after is None:
                kernels.copy_rows(block, plain, points, single, first)
            else:
                forward()
                kernels.drift_rows(spectrum, after, points, coming, 3)
                backward()
                kernels.scatter_tiles(block, tiles, columns, single, first)


def claimed_panels(slab: TiledSlab) -> Iterator[Panel]:
    """The panels that this rank takes in a sweep. All ranks must meet between one sweep and the next.

    Where the slabs lie in a window, a rank that has done its own goes on with its neighbours'. Cores are seldom equally
    fast, and so a sweep takes their mean time and not the slowest's.
    """
    if slab.counters is None:
        yield from slab.own
        return
    # Two sets of counters take turns, so that one can be reset while no rank looks at it.
    slab.counters = slab.counters[::-1]
    counters, resting = slab.counters
    resting[slab.world.rank] = 0
    for owner, panels in slab.within_reach.items():
        counter = counters[owner]
        while (number := draw(counter)) < len(panels):
            yield panels[number]
