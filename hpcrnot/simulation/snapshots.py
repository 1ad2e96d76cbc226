"""Pictures of both electrons at chosen times, in bins, so that no rank gathers the grid."""

import math

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.job.settings import Job, intervals
from hpcrnot.model.advice import fastest_momentum
from hpcrnot.model.model import Model
from hpcrnot.model.scales import scales
from hpcrnot.simulation.observers import Observer, Sample
from hpcrnot.storage.record import Axis, Cadence, Series

MASK_RAMP = 5.0  # bohr
MOMENTUM_HEADROOM = 1.5  # over the drift of 10 Up: room for A₀ on top of it, while the pulse is on
LEAST_MOMENTUM_RANGE = 2.0


def snapshots(job: Job, model: Model) -> list[Observer]:
    """The density, and with an ionisation radius the momenta of the part that has both electrons beyond it."""
    grid, radius, bins = model.grid, job.output.ionisation_radius, job.output.snapshot_bins
    indices = {intervals(time, job.time.sample) for time in job.output.snapshots}
    cadence = Cadence("snapshot_time", sorted(index for index in indices if index < job.samples))
    places = _edges(grid.length / 2, grid.spacing, bins)

    def density(sample: Sample) -> list[RealArray]:
        return [sample.solver.pair_sums(_bin_weights(places, grid.x, grid.spacing))]

    observers = [Observer((Series("pair_density", "1/bohr^2", cadence, _axes("x", "bohr", places)),), density)]
    if radius is None:
        return observers
    cell = 2 * math.pi / grid.length
    momenta = _edges(_momentum_range(job, model), cell, bins)
    mask = np.sin(math.pi / 2 * np.clip((np.abs(grid.x) - radius) / MASK_RAMP, 0, 1)) ** 2

    def distribution(sample: Sample) -> list[RealArray]:
        return [sample.solver.momentum_sums(sample.number, mask, _bin_weights(momenta, grid.k, cell))]

    series = Series("pair_momenta", "bohr^2", cadence, _axes("k", "1/bohr", momenta))
    return [*observers, Observer((series,), distribution)]


def _momentum_range(job: Job, model: Model) -> float:
    """All of the grid's, unless a pulse says how fast electrons can get."""
    highest = math.pi / model.grid.spacing
    if not model.field.pulses or job.initial.run or job.initial.level:
        return highest
    return min(highest, max(LEAST_MOMENTUM_RANGE, MOMENTUM_HEADROOM * fastest_momentum(model, scales(job, model))))


def _edges(reach: float, cell: float, bins: int) -> RealArray:
    """Of equal bins over ±reach, none narrower than the grid's own cells."""
    return np.linspace(-reach, reach, 1 + max(2, min(bins, math.floor(2 * reach / cell + 1e-9))))


def _axes(letter: str, units: str, edges: RealArray) -> tuple[Axis, ...]:
    return tuple(Axis(f"{letter}{electron}", units, (edges[1:] + edges[:-1]) / 2) for electron in (1, 2))


def _bin_weights(edges: RealArray, centres: RealArray, cell: float) -> RealArray:
    """Each cell's share in each bin, over the bin's width. Whole cells would leave stripes where the counts differ."""
    below = np.clip((edges[:, None] - centres) / cell + 0.5, 0, 1)
    return np.diff(below, axis=0) / (edges[1] - edges[0])
