"""What may stop a run before its end."""

import math
from dataclasses import dataclass
from enum import StrEnum

from hpcrnot.simulation.signals import StopSignals


class Stop(StrEnum):
    """A signal by its name, or a limit by that of its argument."""

    SIGINT = "SIGINT"
    SIGUSR1 = "SIGUSR1"
    SIGTERM = "SIGTERM"
    WALLTIME = "walltime"
    STOP_AT = "stop_at"

    @property
    def is_signal(self) -> bool:
        return self.startswith("SIG")


@dataclass(frozen=True)
class Limits:
    signals: StopSignals
    deadline: float = math.inf  # on the monotonic clock; rank 0's counts
    stop_at: float = math.inf  # a.u.
