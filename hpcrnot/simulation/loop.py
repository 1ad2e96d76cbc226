"""The one time loop."""

import math
from contextlib import suppress
from dataclasses import dataclass
from time import monotonic
from typing import TYPE_CHECKING

import numpy as np

from hpcrnot.errors import RunError
from hpcrnot.job.settings import Job, intervals
from hpcrnot.simulation.reporter import Reporter
from hpcrnot.simulation.sampler import Sampler
from hpcrnot.simulation.saver import Saver
from hpcrnot.simulation.signals import STOP_SIGNALS, StopSignals

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World

PROGRESS_SECONDS = 0.2
RESULT_SECONDS = 5.0  # a running run's result.h5 is renewed this often at most,
RESULT_SHARE = 0.005  # and for at most this share of its time
# The ranks' votes, which one sum a sample makes known to all: one for each reason to stop, then two for writing.
_REASONS = (*(number.name for number in STOP_SIGNALS), "--walltime")
_WALLTIME, _CHECKPOINT, _RESULT = range(len(_REASONS) - 1, len(_REASONS) + 2)


@dataclass(frozen=True)
class Limits:
    """What may stop a run before its end."""

    signals: StopSignals
    deadline: float = math.inf  # on the monotonic clock; rank 0's counts
    stop_at: float = math.inf  # a.u.


class TimeLoop:
    def __init__(
        self, job: Job, sampler: Sampler, saver: Saver, limits: Limits, world: "World", reporter: Reporter
    ) -> None:
        self._job, self._sampler, self._saver, self._limits = job, sampler, saver, limits
        self._world, self._reporter = world, reporter
        self._last = job.samples - 1
        self.stepping_seconds = 0.0

    def run(self) -> str | None:
        """Collective. Propagates, and leaves a checkpoint and the result. Returns what stopped it early, if any."""
        saver, index = self._saver, self._sampler.record.index
        # The result goes first: while a finished run is being extended, it must not claim to be complete.
        saver.result(0.0)
        saver.checkpoint(0.0, index == self._last)
        self._start, written = monotonic(), saver.seconds
        try:
            stopped_by = self._propagate()
        except RunError:
            with suppress(RunError):  # the samples up to a failure help to understand it
                saver.result(monotonic() - self._start)
            raise
        seconds = monotonic() - self._start
        self.stepping_seconds = seconds - (saver.seconds - written)
        try:
            if saver.checkpoint_index != self._sampler.record.index:
                saver.checkpoint(seconds, stopped_by is None)
        except RunError:
            with suppress(RunError):  # a disk too full for the state may still take the result
                saver.result(seconds, stopped_by is None)
            raise
        saver.result(seconds, stopped_by is None)
        return stopped_by

    def _propagate(self) -> str | None:
        job, sampler, saver, world, limits = self._job, self._sampler, self._saver, self._world, self._limits
        first, interval = sampler.record.index, job.time.sample
        stop = intervals(limits.stop_at, interval) if limits.stop_at < self._last * interval else self._last
        votes = np.zeros(_RESULT + 1, np.int32)
        before = next_progress = self._start
        next_checkpoint, next_result = before + job.checkpoint.every, before + RESULT_SECONDS
        reserve = slowest = 0.0  # seconds to close the run, and for a sample
        for index in range(first, stop):
            if limits.signals.received:
                votes[STOP_SIGNALS.index(limits.signals.received)] = 1
            if world.is_root:
                now = monotonic()
                if now >= next_progress:
                    self._reporter.progress(index * interval, self._last * interval, sampler.norm)
                    next_progress, reserve = now + PROGRESS_SECONDS, saver.closing_seconds()
                # Every start takes one sample at least, so that a chain of jobs that are too short still ends.
                if index > first:
                    slowest = max(slowest, now - before)
                    if now + 1.5 * slowest + reserve >= limits.deadline:
                        votes[_WALLTIME] = 1
                    if now >= next_checkpoint:
                        votes[_CHECKPOINT] = 1
                    if now >= next_result:
                        votes[_RESULT] = 1
                before = now
            world.sum_in_place(votes)
            if any(votes.tolist()):
                if votes[:_CHECKPOINT].any():
                    return _REASONS[np.flatnonzero(votes)[0]]
                if votes[_CHECKPOINT]:
                    saver.checkpoint(monotonic() - self._start)
                    next_checkpoint = monotonic() + job.checkpoint.every
                if votes[_RESULT]:
                    saver.result(monotonic() - self._start)
                    next_result = monotonic() + max(RESULT_SECONDS, saver.result_seconds / RESULT_SHARE)
                votes[:], before = 0, monotonic()
            sampler.solver.advance(index)
            sampler.take(index + 1)
        return None if sampler.record.index == self._last else "--stop-at"
