"""The closing report of `run` and `resume`."""

import shlex

from hpcrnot.api.running import Outcome
from hpcrnot.cli.options import flag_of, print_table
from hpcrnot.messages import clock_text, plain_digits


def print_outcome(outcome: Outcome) -> None:
    directory = shlex.quote(str(outcome.directory))
    if outcome.norm is None:
        print(f"{directory} is finished, at t = {outcome.end:g}. To extend it, add --set time.end=T.")
        return
    rows = [("finished", f"at t = {outcome.end:g}")]
    if stop := outcome.stopped_by:
        rows = [
            ("stopped", f"by {stop if stop.is_signal else flag_of(stop)} at t = {outcome.time:g} of {outcome.end:g}")
        ]
    rows.append(("norm", f"{outcome.norm:.9f}"))
    if outcome.smallest_occupation is not None:
        rows.append(("smallest occupation", f"reached {outcome.smallest_occupation:.2e}"))
    pace = f", {plain_digits(1e3 * outcome.stepping_seconds / outcome.steps)} ms each" if outcome.steps else ""
    rows += [
        ("set-up", clock_text(outcome.setup_seconds)),
        ("stepping", f"{clock_text(outcome.stepping_seconds)} ({outcome.steps} steps{pace})"),
        ("writing", clock_text(outcome.writing_seconds)),
        ("result", str(outcome.directory / "result.h5")),
        ("next", f"hpcrnot {'plot' if outcome.complete else 'resume'} {directory}"),
    ]
    print_table(rows)
