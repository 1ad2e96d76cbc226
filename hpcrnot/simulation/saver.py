"""Writing a run's files, and knowing how long that takes."""

from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING

from hpcrnot.simulation.sampler import Sampler
from hpcrnot.storage.header import Header
from hpcrnot.storage.result_file import write_result
from hpcrnot.storage.rotation import CheckpointWriter

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World

_SLOW_DISK = 50e6  # bytes a second, for samples that no write has yet been timed with
_EXIT_SECONDS = 0.5  # for MPI and Python to end


class Saver:
    def __init__(
        self, directory: Path, header: Header, sampler: Sampler, writer: CheckpointWriter, world: "World"
    ) -> None:
        self._directory, self._header, self._sampler, self._writer = directory, header, sampler, writer
        self._world = world
        self.seconds = 0.0  # spent writing
        self.result_seconds = 0.0  # that the last result file took
        self._checkpoint_seconds = 0.0  # that the slowest checkpoint took
        self.checkpoint_index = -1

    def checkpoint(self, propagated: float, complete: bool = False) -> None:
        """Collective. `propagated` is the seconds that this start of the run has spent in the time loop."""
        start, recording = monotonic(), self._sampler.recording
        self._writer.write(self._now(propagated, complete), recording, self._sampler.state(), self._sampler.summaries())
        self.checkpoint_index = recording.index
        self._checkpoint_seconds = max(self._checkpoint_seconds, monotonic() - start)
        self.seconds += monotonic() - start

    def result(self, propagated: float, complete: bool = False) -> None:
        """Collective."""
        start, recording = monotonic(), self._sampler.recording
        header, summaries = self._now(propagated, complete), self._sampler.summaries()
        self._world.on_root(lambda: write_result(self._directory, header, recording.datasets() | summaries))
        self.result_seconds = monotonic() - start
        self.seconds += self.result_seconds

    def closing_seconds(self) -> float:
        """A generous guess at the time to write a checkpoint and the result now, and to exit."""
        timed = self._checkpoint_seconds + self.result_seconds
        return 2 * timed + self._sampler.recording.nbytes / _SLOW_DISK + _EXIT_SECONDS

    def _now(self, propagated: float, complete: bool) -> Header:
        total = self._header.propagation_seconds + propagated
        return replace(self._header, propagation_seconds=total, complete=complete)
