"""The cost of a step on any number of ranks: compute fitted to one rank's, and the solvers' messages on a network."""

import math
from dataclasses import dataclass
from functools import cache
from time import perf_counter, thread_time
from timeit import repeat
from typing import TYPE_CHECKING, NamedTuple

from hpcrnot.compiled.transforms import aligned_zeros, plan_rows, row_stride
from hpcrnot.job.reading import with_settings
from hpcrnot.job.settings import Job
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.scaling.network import Network
from hpcrnot.scaling.probe import Pace, open_probe

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World

EVALUATIONS = 4  # of TDRNOT's equations in a step
WORTHWHILE = 0.7  # the parallel efficiency down to which more ranks are said to pay
_TINY = 16  # points of the grid on which a step costs only what every rank repeats
# Larger grids are probed at this size: in points for the exact solver, in points times N² for TDRNOT.
_LARGEST_SLAB, _LARGEST_PAIRS = 1024, 2**19


class Size(NamedTuple):
    points: int
    orbitals: int | None  # None for the exact solver

    def transforms(self, ranks: int = 1) -> list[tuple[int, int]]:
        """The busiest rank's FFTs in a step: how many, of which length."""
        if self.orbitals is None:
            return [(8 * self._slab_rows(ranks), self.points)]
        from hpcrnot.tdrnot.pairs import padded_length

        pairs, own = self._shares(ranks)
        return [(2 * EVALUATIONS * pairs, padded_length(self.points)), (16 * own, self.points)]

    def products(self, ranks: int = 1) -> int:
        """The busiest rank's other work in a step, roughly in complex products."""
        if self.orbitals is None:
            return 8 * self.points * (self._slab_rows(ranks) + 1)  # all ranks work out the field's one row
        count, (pairs, own) = self.orbitals, self._shares(ranks)
        # Each pair's density and fields; each own orbital's inner products and slope; on every rank, all the φ.
        evaluation = 4 * pairs + 4 * count * own + count * (count + 1)
        return self.points * (EVALUATIONS * evaluation + own * (count + 32))

    def messages(self, ranks: int) -> list[tuple[str, int]]:
        """A step's collective calls: the method of `Network`, and its bytes."""
        if self.orbitals is None:
            return 2 * [("turn", 16 * self._slab_rows(ranks) ** 2)]
        orbitals, matrices = 16 * self.orbitals * self.points, 48 * self.orbitals**2
        evaluation = [("gather", orbitals), ("sum", orbitals), ("gather", matrices)]
        return [*EVALUATIONS * evaluation, ("gather", orbitals), ("sum", 16)]

    def _slab_rows(self, ranks: int) -> int:
        """With the spare rows of the last panel, which are transformed and sent like any others."""
        from hpcrnot.tdse.step import panel_edge

        edge = panel_edge(self.points, ranks)
        return edge * math.ceil(math.ceil(self.points / ranks) / edge)

    def _shares(self, ranks: int) -> tuple[int, int]:
        from hpcrnot.tdrnot.pairs import convolutions

        count = self.orbitals or 0
        return math.ceil(len(convolutions(count)) / ranks), math.ceil(count / ranks)


@dataclass(frozen=True)
class CostModel:
    """Three measured times of one rank's step at the size `probed`, which counts of operations carry to others."""

    probed: Size
    repeated: float  # what no rank is spared: the interpreter, and TDRNOT's N × N algebra
    fft: float
    local: float
    substeps: int  # to a sample

    def compute(self, points: int, ranks: int = 1) -> float:
        size, probed = self.probed._replace(points=points), self.probed
        transforms = _transform_seconds(size, ranks) / _transform_seconds(probed, 1)
        return self.repeated + self.fft * transforms + self.local * size.products(ranks) / probed.products()

    def communication(self, points: int, ranks: int, network: Network) -> float:
        size = self.probed._replace(points=points)
        step = sum(getattr(network, call)(ranks, length) for call, length in size.messages(ranks))
        # Each sample brings the vote on stopping, and the exact solver's density.
        sample = network.sum(ranks, 24) + (0.0 if size.orbitals else network.gather(ranks, 8 * points))
        return step + sample / self.substeps

    def step(self, points: int, ranks: int, network: Network) -> float:
        return self.compute(points, ranks) + self.communication(points, ranks, network)

    def efficiency(self, points: int, ranks: int, network: Network) -> float:
        return self.compute(points) / (ranks * self.step(points, ranks, network))

    def rank_counts(self, points: int, most: int = 1024) -> list[int]:
        """Powers of two. The exact solver needs a row for each rank."""
        limit = most if self.probed.orbitals else min(most, points)
        return [2**power for power in range(limit.bit_length())]

    def worthwhile_ranks(self, points: int, network: Network, counts: list[int]) -> int:
        return max(ranks for ranks in counts if ranks == 1 or self.efficiency(points, ranks, network) >= WORTHWHILE)


def fit(job: Job, substeps: int, alone: "World", seconds: float) -> CostModel:
    """Steps for about `seconds` on a world of one rank, and on a grid of bounded size however large the job's is."""
    orbitals = job.method.orbitals
    largest = _LARGEST_SLAB
    if orbitals:
        largest = 2 ** int(math.log2(max(_LARGEST_PAIRS / max(orbitals, 5) ** 2, 8 * orbitals)))
    size = Size(min(job.grid.points, largest), orbitals)
    tiny = Size(min(size.points, max(_TINY, orbitals or 0)), orbitals)
    pace = _pace(_resized(job, size.points), alone, 0.9 * seconds)
    least = _pace(with_settings(_resized(job, tiny.points), ["fft.planner=estimate"]), alone, 0.1 * seconds).local
    # The straight line through both times of local work, against the count of products, meets zero at `repeated`.
    ratio = tiny.products() / size.products()
    repeated = min(max((least - ratio * pace.local) / (1 - ratio), 0.0), pace.local) if ratio < 1 else pace.local
    return CostModel(size, repeated, pace.fft, pace.local - repeated, substeps)


def _resized(job: Job, points: int) -> Job:
    settings = ["fft.planner=measure"] * (job.fft.planner == "patient")
    if points < job.grid.points:
        scale, radius = points / job.grid.points, job.output.ionisation_radius
        settings += [f"grid.points={points}", f"absorber.width={job.absorber.width * scale!r}"]
        settings += [f"output.occupations={min(job.output.occupations, points)}"]
        settings += [f"output.ionisation_radius={radius * scale / 2!r}"] if radius else []
    return with_settings(job, settings)


def _pace(job: Job, alone: "World", seconds: float) -> Pace:
    """In the processor's time: the probe may share its core, as on a login node, and the run will not."""
    with open_probe(job, alone) as probe:
        samples = probe.samples_within(seconds)
        clock, used = perf_counter(), thread_time()
        pace = probe.pace(samples)
        share = (thread_time() - used) / (perf_counter() - clock) or 1.0  # a coarse clock may not have moved
    return Pace(*(share * part for part in pace))


def _transform_seconds(size: Size, ranks: int) -> float:
    return sum(count * _row_seconds(length) for count, length in size.transforms(ranks))


@cache
def _row_seconds(length: int) -> float:
    """One FFT. It is measured, as its cost depends on the length's prime factors more than on the length."""
    rows, planner = max(1, 8192 // length), "measure" if length <= 2**16 else "estimate"
    source, target = (aligned_zeros(rows, row_stride(length)) for _ in range(2))
    transform = plan_rows(source, target, length, -1, planner, Stopwatch())
    return min(repeat(transform, number=1, repeat=min(50, max(1, 2**19 // length)))) / rows
