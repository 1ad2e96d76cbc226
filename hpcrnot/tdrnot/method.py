"""TDRNOT as a `Method`, which describes the members."""

import math
from bisect import bisect_left
from typing import TYPE_CHECKING

import numpy as np

from hpcrnot.job.checks import MAX_ORBITALS
from hpcrnot.job.settings import Job
from hpcrnot.job.shells import more_orbitals, orbitals_by_m
from hpcrnot.messages import counted
from hpcrnot.model.model import Model
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.solver import Solver
from hpcrnot.space.space import Space
from hpcrnot.tdrnot.stiffness import STABLE_TURN, OneElectronStiffness
from hpcrnot.workload import Workload

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World

TIGHTER_TOLERANCE = 30
# The most steps that a whole run has needed for an a.u., with a margin; docs/scaling.md has the runs.
_STEPS_PER_AU, _WITH_FEW_ORBITALS, _AT_TOLERANCE, _IF_PUBLISHED = 60.0, 45.0, 1e-6, 4.0
_FAR_MORE = 2.0
_LOOKS = 256  # at the field


class NaturalOrbitals:
    is_approximate, finds_excited_levels, adapts_step = True, False, True
    memory_advice = ""

    def __init__(self, job: Job, space: Space) -> None:
        self._job, self.space, self._sectors = job, space, Sectors(orbitals_by_m(job))
        self.orbitals, self._costs = self._sectors.orbitals, space.orbital_costs(self._sectors)
        self._in_shells = job.atom.dimensions == 3  # there, only some numbers of orbitals make sense
        self.growing_quantity = "points" if self._in_shells else "orbitals"
        self.name, self.label = "TDRNOT", f"TDRNOT with {counted(self.orbitals, 'orbital')}"

    def make(self, model: Model, world: "World", stopwatch: Stopwatch | None = None) -> Solver:
        from hpcrnot.tdrnot.solver import OrbitalSolver

        job = self._job
        return OrbitalSolver(
            model,
            self.space,
            world,
            self._sectors,
            job.method.equations,
            tolerance=job.time.tolerance,
            planner=job.fft.planner,
            stopwatch=stopwatch,
        )

    def bytes_per_rank(self, ranks: int, levels: int = 1) -> int:
        return self._costs.bytes_per_rank(ranks)

    def refinements(self, step: float) -> dict[str, list[str]]:
        tolerance = max(self._job.time.tolerance / TIGHTER_TOLERANCE, 1e-14)
        return {
            "step": [f"time.step={step / 2!r}", f"time.tolerance={tolerance:.3g}"],
            "orbitals": [f"method.orbitals={more_orbitals(self._job)}"],
        }

    def grown(self, factor: float) -> list[str]:
        if self._in_shells:
            return self.space.resized(self._size_for(factor))
        unit = 2 if self._job.atom.spin == "triplet" else 1
        if (orbitals := unit * round(self.orbitals * math.sqrt(factor) / unit)) > MAX_ORBITALS:
            raise ValueError(f"takes {orbitals} orbitals, and the limit is {MAX_ORBITALS}")
        return [f"method.orbitals={orbitals}"]

    def rival(self) -> list[str]:
        return [] if self._in_shells else ["method.name=tdse"]

    def workload(self, size: int) -> Workload:
        return self._costs.workload(size)

    def probe_sizes(self) -> tuple[int, int]:
        return self._costs.probe_sizes()

    def step_range(self, model: Model) -> tuple[float, float]:
        """The steps follow the state, which a probe cannot foresee: the hardest part is often the pulse's peak."""
        schedule = model.schedule
        fewest = max((schedule.samples - 1) * schedule.substeps, self._stable_steps(model, model.gauge))
        rate = _STEPS_PER_AU if self.orbitals > 2 else _WITH_FEW_ORBITALS
        rate *= (_AT_TOLERANCE / self._job.time.tolerance) ** 0.25
        if self._job.method.equations == "published":
            rate *= _IF_PUBLISHED
        return fewest, max(fewest, self._stable_steps(model, model.gauge) + rate * schedule.end)

    def speed_warnings(self, model: Model) -> list[str]:
        end = model.schedule.end or 1.0
        own, other = (self._stable_steps(model, gauge) / end for gauge in (model.gauge, "velocity"))
        if self._in_shells or own < _FAR_MORE * max(other, _STEPS_PER_AU / 2, 1 / model.schedule.step):
            return []
        return [
            f"In so large a box the length gauge makes TDRNOT take {own:.0f} steps an a.u. or more. "
            'method.gauge = "velocity" needs far fewer.'
        ]

    def _size_for(self, factor: float) -> int:
        """That of a space on which a step has so many times the work."""
        size = self.space.size
        sizes, wanted = range(size, math.ceil(factor * size) + 1), factor * self.workload(size).products()
        return size + bisect_left(sizes, wanted, key=lambda larger: self.workload(larger).products())

    def _stable_steps(self, model: Model, gauge: str) -> float:
        """Those that the box and the laser alone ask for, over the whole run."""
        stiffness, end = OneElectronStiffness(self.space.operators), model.schedule.end
        lit = min(model.field.end, end)
        times = np.random.default_rng(0).uniform(0, lit, _LOOKS)  # even ones might keep step with the carrier
        if gauge == "length":
            during = [stiffness.under(field, 0.0) for field in model.field.electric(times)]
        else:
            during = [stiffness.under(0.0, shift) for shift in model.field.vector_potential(times)]
        return (lit * float(np.mean(during)) + (end - lit) * stiffness.under(0.0, 0.0)) / STABLE_TURN
