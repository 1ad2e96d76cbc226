"""The error that `converge --until` states, beside the true one: the same measure against a far finer run.

The runs stay in build/until, so an interrupted benchmark goes on. Name jobs to run only those.
"""

import sys
import warnings
from pathlib import Path

import hpcrnot
from hpcrnot.analysis.measures import judged_edges, relative_changes
from hpcrnot.job.changing import with_changes
from hpcrnot.job.settings import Job
from hpcrnot.studies.refining import BOX, SAMPLE, STEP, Ladder, refinements_of
from hpcrnot.system import build_system

RUNS = Path("build/until")
SPHERE, ABSORPTION = {"dimensions": 3}, {"kind": "cross-section"}
EMISSION = {"kind": "nonlinear", "window": "hann"}
MOLECULE = {"potential": "-1 / sqrt((x - 0.8)**2 + 1) - 1 / sqrt((x + 0.8)**2 + 1)", "electron_softening": 1.0}

# The aim, and the job that `suggest` completes
JOBS = {
    "harmonics": (0.1, {"pulse": {"wavelength": "400 nm", "intensity": 3e14, "cycles": 4}, "spectrum": EMISSION}),
    "absorption": (
        0.05,
        {
            "pulse": {"omega": 1.2, "intensity": 1e12, "cycles": 3},
            "method": {"name": "tdrnot", "orbitals": 1},
            "spectrum": ABSORPTION,
        },
    ),
    "above-threshold": (
        0.05,
        {
            "pulse": {"wavelength": "248 nm", "intensity": 2e14, "cycles": 5},
            "method": {"name": "close-coupling"},
            "photoelectrons": {},
        },
    ),
    "populations": (
        0.01,
        {
            "atom": {"nuclear_charge": 3},
            "pulse": {"omega": 1.2, "intensity": 1e15, "cycles": 8},
            "output": {"populations": 4},
        },
    ),
    "molecule": (
        0.05,
        {
            "atom": MOLECULE,
            "pulse": {"omega": 3.0, "intensity": 2e15, "cycles": 6},
            "output": {"ionisation_radius": 10},
        },
    ),
    "absorption-3d": (
        0.1,
        {
            "atom": SPHERE | {"nuclear_charge": 3},
            "pulse": {"omega": "110 eV", "intensity": 1e12, "cycles": 6},
            "method": {"name": "tdrnot", "orbitals": 1},
            "spectrum": ABSORPTION,
        },
    ),
    "two-photons-3d": (
        0.1,
        {
            "atom": SPHERE,
            "pulse": {"omega": "17 eV", "intensity": 2e13, "cycles": 16},
            "method": {"name": "close-coupling", "orbitals": 5},
            "time": {"free": 32.0},
            "photoelectrons": {},
        },
    ),
    "triplet-3d": (
        0.05,
        {
            "atom": SPHERE | {"spin": "triplet"},
            "pulse": {"omega": "12 eV", "intensity": 1e12, "cycles": 3},
            "output": {"ionisation_radius": 15},
        },
    ),
    "harmonics-3d": (
        0.1,
        {"atom": SPHERE, "pulse": {"wavelength": "200 nm", "intensity": 4e14, "cycles": 4}, "spectrum": EMISSION},
    ),
    "confined-3d": (
        0.05,
        {"atom": SPHERE, "grid": {"radius": 3.0}, "pulse": {"kick": 1e-3}, "spectrum": ABSORPTION},
    ),
}


def far_finer(job: Job) -> Job:
    """With all refinements together, and all but those of the step and the sample twice. In 1D, by the exact solver."""
    if not job.geometry.is_central:
        job = with_changes(job, {"method.name": "tdse"})
    names = refinements_of(system := build_system(job), with_sample=True)
    if system.advice.wall_presses():
        del names[BOX]
    return Ladder(job).job({name: 1 if name in (STEP, SAMPLE) else 2 for name in names})


def judge(name: str) -> str:
    aim, tables = JOBS[name]
    study = hpcrnot.converge(hpcrnot.suggest(tables).job, RUNS / name, until=aim)
    final = hpcrnot.open_result(RUNS / name / "converged")
    finer = hpcrnot.run(far_finer(final.job), RUNS / f"{name}-finer", resume=True)
    true = {what: float(one.max()) for what, one in relative_changes(final, finer, judged_edges(final, None)).items()}
    each = "; ".join(f"{what} {study.errors[what]:.1e}, {error:.1e}" for what, error in true.items())
    return (
        f"{name}, {build_system(final.job).method.label}, aim {aim:g}, {study.ending}: stated {study.error:.1e}, "
        f"true {max(true.values()):.1e}, {'holds' if study.error >= max(true.values()) else 'MISSED'} ({each})"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or JOBS:
        print(judge(name), flush=True)
