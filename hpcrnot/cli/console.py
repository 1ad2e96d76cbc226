"""A run's progress and its closing report, for a terminal or a batch log."""

import shlex
import sys
from time import monotonic
from typing import TYPE_CHECKING

from hpcrnot.cli.options import print_table, say, warn
from hpcrnot.simulation.reporter import Outcome, Reporter

if TYPE_CHECKING:
    from rich.progress import Progress

BAR_AFTER = 0.5  # seconds; a run shorter than this is spared the import of rich
LINES_EVERY = (10.0, 600.0)  # seconds between lines in a log, at first and in the end


def plain_digits(number: float, digits: int = 3) -> str:
    """Rounded to so many digits, and as 1230 where the format g would write 1.23e+03."""
    return f"{float(f'{number:.{digits}g}'):.15g}"


def clock_text(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.2f} s" if seconds < 10 else f"{seconds:.0f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest:02d} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60:02d} min"


class ConsoleReporter(Reporter):
    def __init__(self, prefix: str = "") -> None:
        """A `prefix` tells apart runs that speak at once. Those cannot have a progress bar."""
        self._prefix, self._terminal = prefix, sys.stderr.isatty() and not prefix
        self._first: tuple[float, float] | None = None  # the clock and the simulated time when stepping began
        self._next = BAR_AFTER if self._terminal else LINES_EVERY[0]
        self._bar: Progress | None = None

    def note(self, text: str) -> None:
        say(self._prefix + text)

    def warn(self, text: str) -> None:
        warn(self._prefix + text)

    def progress(self, time: float, end: float, norm: float) -> None:
        self._first = self._first or (monotonic(), time)
        elapsed, done = monotonic() - self._first[0], time - self._first[1]
        if elapsed < self._next or not done:
            return
        text = f"t = {time:.1f} of {end:.1f}, norm {norm:.6f}, {clock_text(elapsed * (end - time) / done)} left"
        if self._terminal:
            bar = self._bar or self._start_bar()
            bar.update(bar.task_ids[0], description=text, completed=time, total=end, refresh=True)
        else:
            say(f"{self._prefix}{time / end:4.0%}  {text}")
            self._next = elapsed + min(max(LINES_EVERY[0], elapsed / 4), LINES_EVERY[1])

    def close(self) -> None:
        if self._bar:
            self._bar.stop()

    def _start_bar(self) -> "Progress":
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn

        columns = (BarColumn(bar_width=20), TaskProgressColumn(), "{task.description}")
        self._bar = Progress(*columns, console=Console(stderr=True), auto_refresh=False, transient=True)
        self._bar.add_task("")
        self._bar.start()
        return self._bar


def print_outcome(outcome: Outcome, startup_seconds: float) -> None:
    """`startup_seconds` went by before `run_job` was called."""
    directory = shlex.quote(str(outcome.directory))
    if outcome.norm is None:
        print(f"{directory} is finished, at t = {outcome.end:g}. To extend it, add --set time.end=T.")
        return
    rows = [("finished", f"at t = {outcome.end:g}")]
    if not outcome.complete:
        rows = [("stopped", f"by {outcome.stopped_by} at t = {outcome.time:g} of {outcome.end:g}")]
    rows.append(("norm", f"{outcome.norm:.9f}"))
    if outcome.smallest_occupation is not None:
        rows.append(("smallest occupation", f"reached {outcome.smallest_occupation:.2e}"))
    pace = f", {plain_digits(1e3 * outcome.stepping_seconds / outcome.steps)} ms each" if outcome.steps else ""
    rows += [
        ("set-up", clock_text(startup_seconds + outcome.setup_seconds)),
        ("stepping", f"{clock_text(outcome.stepping_seconds)} ({outcome.steps} steps{pace})"),
        ("writing", clock_text(outcome.writing_seconds)),
        ("result", str(outcome.directory / "result.h5")),
        ("next", f"hpcrnot {'plot' if outcome.complete else 'resume'} {directory}"),
    ]
    print_table(rows)
