"""hpcrnot ground"""

import argparse
import json
import math
from typing import TYPE_CHECKING

from hpcrnot.cli.options import NO_THRESHOLD, add_job_arguments, print_table, read_job, warn

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World

PARALLEL = True


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_job_arguments(parser)
    parser.add_argument("--levels", metavar="K", type=int, default=1, help="how many levels of the job's spin (1)")
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(arguments: argparse.Namespace, world: "World") -> int:
    from hpcrnot.job.units import HARTREE_EV
    from hpcrnot.simulation.stationary import find_levels

    job = read_job(arguments, world)
    levels = find_levels(job, world, arguments.levels)
    if not world.is_root:
        return 0
    for warning in levels.warnings:
        warn(warning)
    energies, ion = levels.energies.tolist(), levels.ion_energy
    if arguments.json:
        occupations = levels.occupations.tolist()
        print(json.dumps({"energy": energies[0], "levels": energies, "occupations": occupations, "ion_energy": ion}))
        return 0
    rows = [(f"{job.atom.spin} level {level}", f"{energy:.10f} hartree") for level, energy in enumerate(energies)]
    ip = levels.ionisation_potential
    rows += [
        ("ion", f"{ion:.10f} hartree"),
        ("ionisation potential", NO_THRESHOLD if math.isnan(ip) else f"{ip:.10f} hartree ({ip * HARTREE_EV:.4f} eV)"),
        ("occupations", "  ".join(f"{occupation:.8g}" for occupation in levels.occupations)),
    ]
    print_table(rows)
    return 0
