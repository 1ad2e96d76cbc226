"""Taking a sample: the guard on the norm, then the observers that are due."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from hpcrnot.errors import InputError, RunError
from hpcrnot.job.settings import Job
from hpcrnot.simulation.observers import Observer, Sample, series_of
from hpcrnot.solver import Solver
from hpcrnot.storage.checkpoint import Checkpoint
from hpcrnot.storage.record import Record

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World

NORM_GROWTH = 1e-6  # over the lowest norm so far: far above round-off, which is all that a sound step adds


class Sampler:
    def __init__(self, job: Job, solver: Solver, observers: Sequence[Observer], world: "World") -> None:
        self._job, self.solver, self._observers, self._world = job, solver, observers, world
        self.record = Record(series_of(observers), job.time.sample, whole=world.is_root)
        self.norm = self._lowest_norm = math.inf
        self._rows = [0] * len(observers)
        for observer in observers:
            if observer.set_up:
                observer.set_up(world)

    def take(self, index: int) -> None:
        """Collective. The solver's state is that of sample `index`."""
        density = self.solver.density()
        self._guard(index, float(density.sum()) * self._job.grid.spacing / 2)
        record, sample = self.record, Sample(index, self.solver, density, self.record.latest)
        due = []
        for place, observer in enumerate(self._observers):
            indices, row = observer.cadence.indices, self._rows[place]
            if row < len(indices) and indices[row] == index:
                due.append((observer.series, row, observer.measure(sample)))
                self._rows[place] += 1
        # Stored only now, so that `previous` means the same on all ranks and in any order of the observers.
        for series, row, values in due:
            for one, value in zip(series, values, strict=True):
                record.put(one.name, row, value)
        record.index = index

    def restore(self, checkpoint: Checkpoint) -> None:
        """Collective. Takes over the checkpoint's samples."""
        record = self.record

        def read() -> tuple[dict, float]:
            rows = checkpoint.samples()
            if changed := sorted(set(rows) ^ set(record.datasets())) or [
                name for name, one in record.series.items() if rows[name].shape[1:] != one.row_shape
            ]:
                raise InputError(
                    f"{checkpoint.path}: the run was started with other observers; they differ in {', '.join(changed)}"
                )
            record.restore(checkpoint.index, rows)
            return {name: rows[name][-1:].copy() for name in record.series}, float(rows["norm"].min())

        last_rows, self._lowest_norm = self._world.on_root(read)
        if not self._world.is_root:
            record.restore(checkpoint.index, last_rows)
        self.norm = float(last_rows["norm"][0])
        self._rows = [record.count(observer.cadence) for observer in self._observers]

    def _guard(self, index: int, norm: float) -> None:
        if not math.isfinite(norm):
            fault = "the state is no longer finite (NaN)"
        elif norm > self._lowest_norm + NORM_GROWTH:
            fault = f"the norm has grown from {self._lowest_norm:.9g} to {norm:.9g}"
        else:
            self.norm, self._lowest_norm = norm, min(norm, self._lowest_norm)
            return
        key = "time.step" if self._job.method.name == "tdse" else "time.tolerance or time.step"
        raise RunError(
            f"{self._job.source}: at t = {index * self._job.time.sample:g} {fault}, so the propagation cannot be "
            f"trusted. Run again with a smaller {key}."
        )
