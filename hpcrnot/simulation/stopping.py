"""What may stop a run before its end: a signal, the wall time, or a simulated time that the user has named."""

import math
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum
from time import monotonic
from typing import Any

STOP_SIGNALS = (signal.SIGINT, signal.SIGUSR1, signal.SIGTERM)


class StopSignals:
    """Notes the signals while it is entered, and then puts the earlier handlers back. Inert off the main thread."""

    def __init__(self) -> None:
        self._first = 0
        self.heard: set[int] = set()
        self._relayed: Callable[[], int] | None = None
        self._interrupted: float | None = None
        self._earlier: dict[int, Any] = {}

    @property
    def received(self) -> int:
        """The first signal's number, or 0."""
        if not self._first and self._relayed and (number := self._relayed()):
            self._first = number
            self.heard.add(number)
        return self._first

    @contextmanager
    def relaying(self, relayed: Callable[[], int] | None) -> Iterator[None]:
        """Within the block, a signal to a sleeping rank counts too. `relayed` gives its number, or 0."""
        self._relayed = relayed
        try:
            yield
        finally:
            self._relayed = None

    def __enter__(self) -> "StopSignals":
        if threading.current_thread() is threading.main_thread():
            self._earlier = {number: signal.signal(number, self._note) for number in STOP_SIGNALS}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._earlier.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _note(self, number: int, _: object) -> None:
        self._first = self._first or number
        self.heard.add(number)
        if number == signal.SIGINT:
            self._interrupted = self._interrupted or monotonic()
            # A second Ctrl-C does not wait. One key press can arrive twice, from the terminal and from the launcher.
            if monotonic() > self._interrupted + 0.5:
                self._interrupted = monotonic()  # or its echo would interrupt the clearing up
                raise KeyboardInterrupt


class Stop(StrEnum):
    """What has stopped a run. The value is the name of the signal, or of the argument that set the limit."""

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
    """All that the time loop watches for a reason to stop."""

    signals: StopSignals
    deadline: float = math.inf  # on the monotonic clock; rank 0's counts
    stop_at: float = math.inf  # a.u.
