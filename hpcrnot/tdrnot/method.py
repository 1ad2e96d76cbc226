"""TDRNOT as a `Method`, which describes the members."""

import math
from dataclasses import replace

import numpy as np

from hpcrnot.job.checks import MAX_ORBITALS
from hpcrnot.job.offers import Changes
from hpcrnot.job.shells import more_orbitals, orbitals_by_m
from hpcrnot.model.model import Model
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.workload import COMPLEX_BYTES, Workload
from hpcrnot.parallel.world import World
from hpcrnot.reports.messages import counted
from hpcrnot.solving.control import OneElectronStiffness
from hpcrnot.solving.method import CountedMethod, MethodAdvice
from hpcrnot.solving.solver import Solver
from hpcrnot.solving.state import Block, StoredState
from hpcrnot.space.space import Space

# The most steps for an a.u. that a whole run of docs/speed.md has needed at the default tolerance, with a margin.
_STEPS_PER_AU, _WITH_FEW_ORBITALS, _IF_PUBLISHED = 40.0, 30.0, 4.0
_HELIUM_ION, _WITH_BINDING = 2.0, 0.75  # hartree; and the power of the ion's binding energy by which the steps grow
_FAR_MORE = 2.0


class NaturalOrbitals(CountedMethod):
    name, adapts_step = "TDRNOT", True

    def __init__(self, space: Space) -> None:
        super().__init__(space)
        self._sectors = Sectors(orbitals_by_m(self.job))
        self.orbitals = self._sectors.orbitals
        self.growing_quantity = "points" if space.has_shells else "orbitals"

    @property
    def label(self) -> str:
        return f"{self.name} with {counted(self.orbitals, 'orbital')}"

    def make(self, model: Model, world: World, stopwatch: Stopwatch | None = None) -> Solver:
        from hpcrnot.tdrnot.solver import OrbitalSolver

        job = self.job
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

    def blocks(self, stored: StoredState) -> list[Block]:
        count, size, common = self._sectors.rows, self.space.size, stored.common
        by_waves = np.concatenate([*stored.portions]).reshape(-1, count, size).swapaxes(0, 1)  # the line has one wave
        blocks = [
            Block(m, common["coefficients"][span, span], by_waves[span, m:].reshape(span.stop - span.start, -1))
            for m, span in enumerate(self._sectors.spans)
        ]
        # The stored norm sets the scale: in hpcrnot 0.1.0 the orbitals and S had any size, and no phase was kept.
        scale = math.sqrt(common["norm"].item() / (sum(block.norm for block in blocks) or 1.0))
        factor = scale * np.exp(-1j * common.get("phase", np.zeros(1)).item())
        return [replace(block, coefficients=factor * block.coefficients) for block in blocks]

    def legend(self) -> dict[str, np.ndarray]:
        return {"orbital_m": self._sectors.labels}

    def bytes_per_rank(self, ranks: int, levels: int = 1) -> int:
        return self.space.costs.orbital_bytes(self._sectors)

    def state_bytes(self) -> int:
        return COMPLEX_BYTES * self._sectors.rows * self.space.waves * self.space.size

    def advice(self, model: Model) -> MethodAdvice:
        return MethodAdvice({"orbitals": {"method.orbitals": more_orbitals(self.job)}}, self._gauge_warnings(model))

    def grown(self, factor: float) -> Changes:
        if self.space.has_shells:
            return super().grown(factor)
        unit = 2 if self.job.atom.spin == "triplet" else 1
        if (orbitals := unit * round(self.orbitals * math.sqrt(factor) / unit)) > MAX_ORBITALS:
            raise ValueError(f"takes {orbitals} orbitals, and the limit is {MAX_ORBITALS}")
        return {"method.orbitals": orbitals}

    def workload(self, size: int) -> Workload:
        return self.space.costs.orbital_workload(self._sectors, size)

    def probe_sizes(self) -> tuple[int, int]:
        return self.space.costs.orbital_probe_sizes(self._sectors)

    def step_range(self, model: Model) -> tuple[float, float]:
        """The steps follow the state, which a probe cannot foresee: the hardest part is often the pulse's peak."""
        schedule = model.schedule
        fewest = max((schedule.samples - 1) * schedule.substeps, self._stable_steps(model, model.gauge))
        rate = _STEPS_PER_AU if self.orbitals > 2 else _WITH_FEW_ORBITALS
        rate *= (self.job.geometry.tolerance / self.job.time.tolerance) ** 0.25
        if self.job.method.equations == "published":
            rate *= _IF_PUBLISHED
        if self.space.has_shells and (binding := self.space.ion_binding()) < math.inf:
            rate *= max(1.0, binding / _HELIUM_ION) ** _WITH_BINDING
        return fewest, max(fewest, self._stable_steps(model, model.gauge) + rate * schedule.end)

    def _gauge_warnings(self, model: Model) -> list[str]:
        end = model.schedule.end or 1.0
        own, other = (self._stable_steps(model, gauge) / end for gauge in (model.gauge, "velocity"))
        if "method.gauge" not in self.job.offer.options or own < _FAR_MORE * max(
            other, _WITH_FEW_ORBITALS, 1 / model.schedule.step
        ):
            return []
        return [
            f"In so large a box the length gauge makes TDRNOT take {own:.0f} steps an a.u. or more. "
            'method.gauge = "velocity" needs far fewer.'
        ]

    def _stable_steps(self, model: Model, gauge: str) -> float:
        return OneElectronStiffness(self.space.operators).stable_steps(model, gauge)
