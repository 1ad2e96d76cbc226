"""`hpcrnot converge`: repeat a job with finer numerics, and say how far its spectrum can be trusted."""

import argparse
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING

from hpcrnot.cli import analysing
from hpcrnot.cli.console import ConsoleReporter
from hpcrnot.cli.options import add_job_arguments, read_job, say
from hpcrnot.cli.run import STOPPED
from hpcrnot.job.units import HARTREE_EV, parse_duration

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World
    from hpcrnot.simulation.convergence import Convergence

PARALLEL = True


class _RunByRun(ConsoleReporter):
    def note(self, text: str) -> None:
        """Every run begins with a note, and gets a progress bar and a clock of its own."""
        self.close()
        super().__init__()
        super().note(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_job_arguments(parser)
    parser.add_argument("--out", metavar="DIR", type=Path, help="holds all the runs (runs/<job name>_converge)")
    parser.add_argument(
        "--refine",
        choices=("step", "grid", "box", "orbitals"),
        action="append",
        default=[],
        help="refine only this; may be repeated (default: all that apply)",
    )
    parser.add_argument(
        "--tolerance", metavar="SHARE", type=float, default=0.1, help="by which a trusted band may change (0.1)"
    )
    parser.add_argument("--walltime", metavar="DURATION", help="stop within 90s, 2h or 01:30:00; run it again to go on")
    parser.add_argument("--overwrite", action="store_true", help="replace the runs in DIR, and do not continue them")
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(arguments: argparse.Namespace, world: "World") -> int:
    from hpcrnot.simulation.signals import StopSignals

    with StopSignals() as signals:  # from now on, ahead of the slow imports
        from hpcrnot.simulation.convergence import check_convergence

        walltime = None if arguments.walltime is None else parse_duration(arguments.walltime)
        job = read_job(arguments, world)
        directory = arguments.out or Path("runs", f"{job.name}_converge")
        with closing(_RunByRun()) as reporter:
            found = check_convergence(
                job,
                directory,
                world,
                arguments.refine,
                tolerance=arguments.tolerance,
                overwrite=arguments.overwrite,
                walltime=None if walltime is None else walltime - (monotonic() - arguments.started),
                reporter=reporter,
                signals=signals,
            )
    if world.is_root:
        if found is None:
            say(f"stopped; the same command{', without --overwrite,' * arguments.overwrite} goes on from here")
        else:
            _report(found, job.spectrum.kind, directory, arguments.json)
    world.barrier()  # a launcher that sees one rank's 75 may end rank 0 before it has reported
    return 0 if found else STOPPED


def _report(found: "Convergence", kind: str, directory: Path, as_json: bool) -> None:
    from hpcrnot.plotting.convergence import draw_convergence
    from hpcrnot.plotting.style import save

    def text(trusted: tuple[float, float] | None) -> str:
        if trusted is None:
            return "nowhere"
        order = f", order {trusted[1] / found.fundamental:.0f}" if found.fundamental else ""
        start = f"from {trusted[0]:.3g} " * (trusted[0] > 0)
        return f"{start}up to {trusted[1]:.3g} a.u. ({trusted[1] * HARTREE_EV:.0f} eV{order})"

    if as_json:
        print(analysing.json_text(asdict(found) | {"kind": kind}))
    else:
        rows = [[one.name, f"{one.change:.1e}", text(one.trusted), " ".join(one.settings)] for one in found.refinements]
        share = f"{100 * found.tolerance:g} %"
        analysing.print_columns([["refined", "spectrum moves by", f"bands within {share}", "settings"], *rows])
        if found.trusted:
            print(f"By these checks, the {kind} spectrum can be trusted to {share} {text(found.trusted)}.")
        else:
            print(f"The {kind} spectrum has not converged to {share}, even where it is strongest.")
        if found.floor is not None:
            print(
                f"Above {found.floor:.3g} a.u. it shows only the record's abrupt end. "
                "To look further, add --set spectrum.window=hann (or fade, for absorption); no run is repeated."
            )
    save(draw_convergence(found), directory / "convergence.png")
    say(f"the change of each band is drawn in {directory / 'convergence.png'}")
