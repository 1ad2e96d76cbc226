"""`hpcrnot ground`: the stationary states."""

import argparse
import json
import math
from itertools import zip_longest

from hpcrnot.api.caller import Caller
from hpcrnot.cli.options import NO_THRESHOLD, add_job_arguments, print_table

PARALLEL = True


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_job_arguments(parser)
    parser.add_argument("--levels", metavar="K", type=int, default=1, help="how many levels of the job's spin (1)")
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(arguments: argparse.Namespace, caller: Caller) -> int:
    from hpcrnot.api.jobs import read_job
    from hpcrnot.api.running import levels_for
    from hpcrnot.api.terms import HARTREE_EV

    job = read_job(caller, arguments.job, arguments.settings)
    levels = levels_for(caller, job, arguments.levels)
    if not caller.world.is_root:
        return 0
    energies, ion, ip = levels.energies.tolist(), levels.ion_energy, levels.ionisation_potential
    if arguments.json:
        found = {
            "energy": energies[0],
            "levels": energies,
            "occupations": levels.occupations.tolist(),
            "ion_energy": ion,
        }
        print(json.dumps(found | ({"labels": levels.labels} if levels.labels else {})))
        return 0
    rows = [
        (f"{job.atom.spin} level {level}", f"{energy:.10f} hartree  {label}".rstrip())
        for level, (energy, label) in enumerate(zip_longest(energies, levels.labels, fillvalue=""))
    ]
    rows += [
        ("ion", f"{ion:.10f} hartree"),
        ("ionisation potential", NO_THRESHOLD if math.isnan(ip) else f"{ip:.10f} hartree ({ip * HARTREE_EV:.4f} eV)"),
        ("occupations", "  ".join(f"{occupation:.8g}" for occupation in levels.occupations)),
    ]
    print_table(rows)
    return 0
