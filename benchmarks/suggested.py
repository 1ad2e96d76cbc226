"""Jobs from `suggest`: their errors against a far finer run, and their cost over that of a job tuned by hand.

The tuned job is the cheapest that we found with about the same error, whatever it warns of. A cost is that of the whole
command. The finer runs stay in build/suggested, and take twenty minutes at first. Name jobs to run only those.
"""

import subprocess
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import hpcrnot
from benchmarks.pairing import compare, timer
from hpcrnot.job.units import HARTREE_EV

RUNS = Path("build/suggested")
SPHERE, ABSORPTION = {"dimensions": 3}, {"kind": "cross-section"}
CAGE = "-2/r - 0.15*(tanh((r-5.8)/0.01) - tanh((r-7.7)/0.01))"


class Trial(NamedTuple):
    physics: dict[str, Any]
    values: Callable[[hpcrnot.Result], list[float]]
    finer: str  # settings that change the suggested job
    tuned: str


def megabarn(result: hpcrnot.Result, energies: list[float]) -> list[float]:
    found = hpcrnot.spectrum(result, padding=8)
    return [*np.interp(energies, found.omega * HARTREE_EV, found.megabarn)]


def strongest_line(result: hpcrnot.Result, low: float, high: float) -> list[float]:
    lines = hpcrnot.fit_lines(hpcrnot.record_of(result), low, high).lines
    line = max(lines, key=lambda line: line.strength * (not line.overlaps))
    return [line.position, line.strength]


def ionised(result: hpcrnot.Result) -> list[float]:
    return [result.extras["ionisation"][-1, 1]]


TRIALS = {
    "310-eV": Trial(
        {
            "atom": SPHERE,
            "pulse": {"omega": "310 eV", "intensity": 1e14, "cycles": 30},
            "output": {"ionisation_radius": 10},
            "spectrum": ABSORPTION,
        },
        lambda result: megabarn(result, [300, 310, 320]) + ionised(result),
        "method.name=tdse grid.radius=18 grid.spacing=0.16 grid.max_l=3 grid.max_m=2 absorber.width=7 "
        "absorber.strength=9 time.free=100 time.sample=0.04",
        "time.free=40 grid.max_l=1 grid.max_multipole=1 time.tolerance=1e-3",
    ),
    "negative-ion": Trial(
        {
            "atom": SPHERE | {"nuclear_charge": 1},
            "pulse": {"omega": 0.1, "intensity": 1e7, "cycles": 1},
            "spectrum": ABSORPTION,
        },
        lambda result: megabarn(result, [1.0, 1.2, 1.46, 2.2, 2.6, 4, 5]),
        "method.orbitals=30 method.ion_levels=6 grid.radius=200 grid.spacing=0.8 grid.first_element=0.25 grid.max_l=3 "
        "grid.max_multipole=6 absorber.width=120 absorber.strength=0.08 time.free=3200 time.sample=1.25",
        "time.free=600 grid.radius=65 absorber.width=45 absorber.strength=0.13 grid.max_multipole=2 "
        "time.tolerance=1e-3 grid.spacing=2",
    ),
    "cage": Trial(
        {
            "atom": SPHERE | {"spin": "triplet", "potential": CAGE},
            "pulse": {"omega": 0.4, "intensity": 1e9, "cycles": 1},
            "spectrum": ABSORPTION,
        },
        lambda result: megabarn(result, [10, 12, 14, 20]) + strongest_line(result, 0.16, 0.21),
        "method.name=tdrnot method.orbitals=20 grid.max_l=3 grid.radius=80 grid.spacing=0.5 grid.first_element=0.02 "
        "absorber.width=50 absorber.strength=0.3 time.free=800 time.sample=0.25",
        "method.name=tdrnot time.tolerance=1e-4 grid.first_element=0.07 grid.max_multipole=2",
    ),
    "confined": Trial(
        {"atom": SPHERE, "grid": {"radius": 2}, "pulse": {"kick": 1e-3}, "spectrum": ABSORPTION},
        lambda result: strongest_line(result, 0.5, 4),
        "grid.spacing=0.06 grid.max_l=5 grid.max_m=3 grid.max_multipole=10 time.sample=0.025 time.free=63",
        "time.free=20 grid.spacing=0.14 grid.max_multipole=2",
    ),
    "excited-ion": Trial(
        {
            "atom": SPHERE | {"nuclear_charge": 4},
            "initial": {"level": 4},
            "pulse": {"omega": "20 eV", "intensity": 1e11, "cycles": 3},
            "output": {"ionisation_radius": 17},
        },
        ionised,
        "method.name=tdse grid.radius=45 grid.spacing=0.55 grid.first_element=0.12 grid.max_l=5 grid.max_m=2 "
        "grid.max_multipole=6 absorber.width=24 absorber.strength=0.7 time.free=90",
        "method.ion_levels=1 time.free=30 time.tolerance=1e-3",
    ),
    "helium": Trial(
        {"atom": SPHERE, "pulse": {"omega": 1.5, "intensity": 1e12, "cycles": 2}, "spectrum": ABSORPTION},
        lambda result: megabarn(result, [25, 27, 30, 35, 40, 45, 50, 55]),
        "method.name=close-coupling method.orbitals=30 method.ion_levels=6 grid.radius=80 grid.spacing=0.3 "
        "grid.max_l=3 absorber.width=45 absorber.strength=0.6 time.free=500 time.sample=0.2",
        "grid.max_multipole=2 time.tolerance=1e-3 grid.spacing=0.7",
    ),
    "harmonics": Trial(
        {
            "pulse": {"wavelength": "400 nm", "intensity": 3e14, "cycles": 4},
            "spectrum": {"kind": "nonlinear", "window": "hann"},
        },
        lambda result: [*hpcrnot.harmonics(result).yields[:15:2]],
        "grid.points=800 grid.spacing=0.25 absorber.width=40 absorber.strength=0.6 time.sample=0.125",
        "method.name=close-coupling method.orbitals=2 method.ion_levels=4 grid.points=192 grid.spacing=0.5 "
        "time.tolerance=1e-3",
    ),
    "two-photons": Trial(
        {"atom": SPHERE, "pulse": {"omega": "15 eV", "intensity": 1e11, "cycles": 30}, "photoelectrons": {}},
        lambda result: [hpcrnot.cross_sections(result, 2).values[0, 0]],
        "method.orbitals=30 method.ion_levels=6 grid.radius=60 grid.spacing=0.3 grid.max_l=4 absorber.width=30 "
        "time.free=160 time.sample=0.4",
        "grid.max_l=2 time.tolerance=1e-3 grid.spacing=0.8 time.free=40",
    ),
}


def run_command(job: Path, settings: str, out: Path) -> None:
    sets = [word for setting in settings.split() for word in ("--set", setting)]
    command = [sys.executable, "-m", "hpcrnot", "run", str(job), *sets, "--out", str(out), "--overwrite"]
    subprocess.run(command, check=True, capture_output=True)


def judge(name: str) -> None:
    trial, job = TRIALS[name], RUNS / f"{name}.toml"
    job.write_text(hpcrnot.suggest(trial.physics).text, encoding="utf-8")
    runs = {"suggested": "", "tuned": trial.tuned}
    timers = [timer(partial(run_command, job, settings, RUNS / f"{name}-{which}")) for which, settings in runs.items()]
    compare(f"{name}: suggested / tuned", *timers, target="≤ 3", pairs=3)
    with warnings.catch_warnings(action="ignore"):
        finer = trial.values(hpcrnot.run(hpcrnot.load_job(job, trial.finer.split()), RUNS / name, resume=True))
    for which in runs:
        with warnings.catch_warnings(record=True, action="always") as said:
            values = trial.values(result := hpcrnot.open_result(RUNS / f"{name}-{which}"))
        error = abs(np.divide(values, finer) - 1).max()
        count, stepping = len(said) + len(result.warnings), result.propagation_seconds
        print(f"  {which}: error {100 * error:.2g} %, {count} warnings, stepping {stepping:.2g} s", flush=True)


if __name__ == "__main__":
    RUNS.mkdir(parents=True, exist_ok=True)
    for name in sys.argv[1:] or TRIALS:
        judge(name)
