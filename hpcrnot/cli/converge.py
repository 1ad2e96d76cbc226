"""`hpcrnot converge`: repeat a job with finer numerics, and say how far its results can be trusted."""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from hpcrnot.api.caller import Caller
from hpcrnot.cli.options import STOPPED, add_band_argument, add_job_arguments, print_table
from hpcrnot.reports.messages import say

if TYPE_CHECKING:
    from hpcrnot.api.converging import Convergence

PARALLEL = True
_NOT_IN_THE_ERRORS = (
    "Not in the errors are those of the model, what the solver lacks altogether, and the effect of the record's length "
    "and window on the spectrum of light."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_job_arguments(parser)
    parser.add_argument("--out", metavar="DIR", type=Path, help="holds all the runs (runs/<job name>_converge)")
    parser.add_argument(
        "--refine",
        metavar="NAME",
        action="append",
        default=[],
        help="refine only step, grid, box, orbitals, ion_levels, max_l, max_m, multipoles, wait or sample; may be "
        "repeated (default: all)",
    )
    parser.add_argument(
        "--tolerance", metavar="SHARE", type=float, default=0.1, help="by which a trusted band may change (0.1)"
    )
    parser.add_argument(
        "--until", metavar="SHARE", help="go on refining until the estimated error is below this, as in 0.05"
    )
    add_band_argument(parser, "the photon energies over which the light is judged")
    parser.add_argument("--walltime", metavar="DURATION", help="stop within 90s, 2h or 01:30:00; run it again to go on")
    parser.add_argument("--overwrite", action="store_true", help="replace the runs in DIR, and do not continue them")
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(arguments: argparse.Namespace, caller: Caller) -> int:
    with caller.signals:  # from now on, ahead of the slow imports
        from hpcrnot.api.converging import CONVERGED, PICTURE, converge_for, convergence_choices
        from hpcrnot.api.jobs import read_job

        job = read_job(caller, arguments.job, arguments.settings)
        directory = arguments.out or Path("runs", f"{job.name}_converge")
        choices = convergence_choices(
            arguments.refine, arguments.tolerance, arguments.until, arguments.band, arguments.overwrite
        )
        found = converge_for(caller, job, directory, choices, arguments.walltime)
    if caller.world.is_root and found:
        _report(found, arguments.json, directory / CONVERGED)
        say(f"the change of each band is drawn in {directory / PICTURE}")
    elif caller.world.is_root:
        command = "the same command, without --overwrite," if arguments.overwrite else "the same command"
        say(f"stopped by --walltime or a signal; {command} goes on from here")
    caller.world.barrier()  # a launcher that sees one rank's 75 may end rank 0 before it has reported
    return 0 if found else STOPPED


def _report(found: "Convergence", as_json: bool, final: Path) -> None:
    from hpcrnot.cli.analysing import json_text

    if as_json:
        print(json_text(asdict(found) | {"error": found.error}))
        return
    if found.until is None and any(one.name != "wait" for one in found.refinements):
        _report_bands(found)
    if found.until or set(found.errors) - {"light"}:
        _report_errors(found)
    if found.until:
        verdict = "It has reached the aim" if found.ending == "reached" else f"It has stopped, as {found.cause}"
        print(f"{verdict}: the estimated error is {100 * found.error:.2g} %, and the aim {100 * found.until:g} %.")
        print(f"The final job is {final}.toml, and its run is {final}.")
        print(_NOT_IN_THE_ERRORS + "".join(f" Nor is that of the {name}." for name in found.unchecked))
    if found.floor is not None and not (found.until and (not found.band or found.band[1] <= found.floor)):
        print(
            f"Above {found.floor:.3g} a.u. {'the spectrum' if found.until else 'it'} shows only the record's "
            "abrupt end. To look further, add --set spectrum.window=hann (or fade, for absorption); no run is repeated."
        )


def _report_bands(found: "Convergence") -> None:
    def text(trusted: tuple[float, float] | None) -> str:
        if trusted is None:
            return "nowhere"
        return f"{f'from {trusted[0]:.3g} ' if trusted[0] > 0 else ''}up to {_frequency_text(found, trusted[1])}"

    of_light = [one for one in found.refinements if one.name != "wait"]
    rows = [[one.name, f"{one.change:.1e}", text(one.trusted), " ".join(one.settings)] for one in of_light]
    share = f"{100 * found.tolerance:g} %"
    print_table([["refined", "spectrum moves by", f"bands within {share}", "settings"], *rows])
    if found.trusted:
        print(f"By these checks, the {found.kind} spectrum can be trusted to {share} {text(found.trusted)}.")
    else:
        print(f"The {found.kind} spectrum has not converged to {share}, even where it is strongest.")


def _report_errors(found: "Convergence") -> None:
    rows = [["measured", "estimated error", *(one.name for one in found.refinements)]]
    for name, error in found.errors.items():
        changes = (f"{one.changes[name]:.1e}" if name in one.changes else "" for one in found.refinements)
        rows.append([name, f"{error:.1e}", *changes])
    print_table(rows)
    if found.band:
        low, high = found.band
        print(f"The light is the {found.kind} spectrum from {low:.3g} to {_frequency_text(found, high)}.")


def _frequency_text(found: "Convergence", omega: float) -> str:
    from hpcrnot.api.terms import HARTREE_EV

    order = f", order {omega / found.fundamental:.0f}" if found.fundamental else ""
    return f"{omega:.3g} a.u. ({omega * HARTREE_EV:.0f} eV{order})"
