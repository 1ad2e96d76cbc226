"""TDRNOT as a `Method`, which describes the members."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from hpcrnot.job.checks import MAX_ORBITALS
from hpcrnot.job.settings import Job
from hpcrnot.messages import counted
from hpcrnot.model.model import Model, Schedule
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.solver import Solver
from hpcrnot.space.space import Space

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World

EVALUATIONS = 4  # of the equations in a step
MORE_ORBITALS, TIGHTER_TOLERANCE = 2, 30
_LARGEST_PROBE = 2**19  # points times N²
# The most steps that a whole run has needed for an a.u., with a margin; docs/scaling.md has the runs.
_STEPS_PER_AU, _WITH_FEW_ORBITALS, _AT_TOLERANCE, _IF_PUBLISHED = 80.0, 30.0, 1e-6, 4.0


@dataclass(frozen=True)
class PairWorkload:
    points: int
    orbitals: int
    lengths: tuple[int, int]  # of the FFTs for a pair potential and for an orbital
    most_ranks: float = math.inf

    def transforms(self, ranks: int = 1) -> list[tuple[int, int]]:
        pairs, own = self._shares(ranks)
        return [(2 * EVALUATIONS * pairs, self.lengths[0]), (16 * own, self.lengths[1])]

    def products(self, ranks: int = 1) -> int:
        count, (pairs, own) = self.orbitals, self._shares(ranks)
        # Each pair's density and its terms of Z; each own orbital's inner products and slope; on every rank, all φ.
        evaluation = 4 * pairs + 4 * count * own + count * (count + 1)
        return self.points * (EVALUATIONS * evaluation + own * (count + 32))

    def messages(self, ranks: int) -> list[tuple[str, int]]:
        orbitals, matrices = 16 * self.orbitals * self.points, 48 * self.orbitals**2
        evaluation = [("gather", orbitals), ("sum", orbitals), ("gather", matrices)]
        return [*EVALUATIONS * evaluation, ("gather", orbitals), ("sum", 16)]

    def sample_messages(self, ranks: int) -> list[tuple[str, int]]:
        return []

    def _shares(self, ranks: int) -> tuple[int, int]:
        """Of the pairs, of which the N real ones go two at a time, and of the orbitals."""
        pairs = math.comb(self.orbitals, 2) + math.ceil(self.orbitals / 2)
        return math.ceil(pairs / ranks), math.ceil(self.orbitals / ranks)


class NaturalOrbitals:
    is_approximate, finds_excited_levels, adapts_step = True, False, True
    growing_quantity, memory_advice = "orbitals", ""

    def __init__(self, job: Job, space: Space) -> None:
        assert job.method.orbitals  # the job's checks insist on it
        self._job, self.space, self.orbitals = job, space, job.method.orbitals
        self.name, self.label = "TDRNOT", f"TDRNOT with {counted(self.orbitals, 'orbital')}"

    def make(self, model: Model, world: "World", stopwatch: Stopwatch | None = None) -> Solver:
        from hpcrnot.tdrnot.solver import OrbitalSolver

        job = self._job
        return OrbitalSolver(
            model,
            self.space,
            world,
            self.orbitals,
            job.method.equations,
            tolerance=job.time.tolerance,
            planner=job.fft.planner,
            stopwatch=stopwatch,
        )

    def bytes_per_rank(self, ranks: int, levels: int = 1) -> int:
        """The peak comes on rank 0 in the search for the ground state, whatever the number of ranks.

        L-BFGS and its charts keep about 70 real copies of the orbitals; the FFT buffers and factors come on top.
        """
        return 8 * self.space.size * (70 * self.orbitals + 150)

    def refinements(self, step: float) -> dict[str, list[str]]:
        tolerance = max(self._job.time.tolerance / TIGHTER_TOLERANCE, 1e-14)
        return {
            "step": [f"time.step={step / 2!r}", f"time.tolerance={tolerance:.3g}"],
            "orbitals": [f"method.orbitals={self.orbitals + MORE_ORBITALS}"],
        }

    def grown(self, factor: float) -> list[str]:
        unit = 2 if self._job.atom.spin == "triplet" else 1
        if (orbitals := unit * round(self.orbitals * math.sqrt(factor) / unit)) > MAX_ORBITALS:
            raise ValueError(f"takes {orbitals} orbitals, and the limit is {MAX_ORBITALS}")
        return [f"method.orbitals={orbitals}"]

    def rival(self) -> list[str]:
        return ["method.name=tdse"]

    def workload(self, size: int) -> PairWorkload:
        return PairWorkload(size, self.orbitals, self.space.pair_transforms(size))

    def probe_sizes(self) -> tuple[int, int]:
        largest = max(_LARGEST_PROBE / max(self.orbitals, 5) ** 2, 8 * self.orbitals)
        return max(16, self.orbitals), 2 ** int(math.log2(largest))

    def step_range(self, schedule: Schedule) -> tuple[float, float]:
        """The steps follow the state, which a probe cannot foresee: the hardest part is often the pulse's peak."""
        fewest = (schedule.samples - 1) * schedule.substeps
        rate = _STEPS_PER_AU if self.orbitals > 2 else _WITH_FEW_ORBITALS
        rate *= (_AT_TOLERANCE / self._job.time.tolerance) ** 0.25
        if self._job.method.equations == "published":
            rate *= _IF_PUBLISHED
        return fewest, max(fewest, rate * schedule.end)
