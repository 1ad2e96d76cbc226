"""How long a job will take, and which solver, ranks and grid suit it."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from scipy.fft import next_fast_len

from hpcrnot.job.settings import MAX_POINTS, Job
from hpcrnot.model.model import Schedule
from hpcrnot.scaling.cost import CostModel, fit
from hpcrnot.scaling.network import Network

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World

SHORT = 5.0  # seconds; a run shorter than this gains nothing from more ranks, which take time to start
_PROBE_SECONDS = 0.25
_NEARBY, _MUCH_FASTER = 1.1, 1.25
# The most steps that TDRNOT has needed for an a.u. of a whole run, with a margin; docs/scaling.md has the runs.
_STEPS_PER_AU, _WITH_FEW_ORBITALS, _AT_TOLERANCE, _IF_PUBLISHED = 80.0, 30.0, 1e-6, 4.0
_LONG, _FAR_FASTER = 600.0, 3.0  # an approximation pays for an exact run of these seconds, if it gains this factor


@dataclass(frozen=True)
class Estimate:
    job: Job
    cost: CostModel
    steps: tuple[float, float]  # at least and at most

    def seconds(self, ranks: int = 1, network: Network | None = None) -> tuple[float, float]:
        """Of stepping, at least and at most. Without a `network`, all ranks are on one node."""
        step = self.cost.step(self.job.grid.points, ranks, network or Network(ranks_per_node=ranks))
        return step * self.steps[0], step * self.steps[1]

    def best_ranks(self, counts: list[int], network: Network) -> int:
        """The most of `counts` that are used well, and that the job is long enough for."""
        points = self.job.grid.points
        most = min(max(1, 2 * self.seconds()[1] / SHORT), math.inf if self.job.method.orbitals else points)
        return self.cost.worthwhile_ranks(points, network, [ranks for ranks in counts if ranks <= most])

    def faster_grid(self) -> tuple[int, float] | None:
        """A few more points on which a step is much faster, and by what factor."""
        points = self.job.grid.points
        nearby = {4 * next_fast_len(-(-points // 4), real=True), 1 << (points - 1).bit_length()}
        nearby = {other for other in nearby if points < other <= min(_NEARBY * points, MAX_POINTS)}
        if not nearby or self.seconds()[1] < SHORT:
            return None
        best = min(nearby, key=self.cost.compute)
        gain = self.cost.compute(points) / self.cost.compute(best)
        return (best, gain) if gain >= _MUCH_FASTER else None


def estimate(job: Job, schedule: Schedule, alone: "World") -> Estimate:
    return Estimate(job, fit(job, schedule.substeps, alone, _PROBE_SECONDS), step_range(job, schedule))


def step_range(job: Job, schedule: Schedule) -> tuple[float, float]:
    """TDRNOT's steps follow the state, which a probe cannot foresee: the hardest part is often the pulse's peak."""
    fewest = (schedule.samples - 1) * schedule.substeps
    if job.method.orbitals is None:
        return fewest, fewest
    rate = _STEPS_PER_AU if job.method.orbitals > 2 else _WITH_FEW_ORBITALS
    rate *= (_AT_TOLERANCE / job.time.tolerance) ** 0.25 * (_IF_PUBLISHED if job.method.equations == "published" else 1)
    return fewest, max(fewest, rate * fewest * schedule.step)


def exact_suits(exact: Estimate, orbital: Estimate) -> bool:
    """TDRNOT is an approximation, so it is the better choice only where it makes a long run far shorter."""
    return exact.seconds()[0] < max(_LONG, _FAR_FASTER * orbital.seconds()[1])
