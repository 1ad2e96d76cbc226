"""A job that runs in a fraction of a second, and what the tests of runs share."""

from dataclasses import replace
from functools import cache
from unittest.mock import patch

import h5py
import numpy as np

from hpcrnot.job.changing import with_settings
from hpcrnot.job.reading import job_from_dict
from hpcrnot.job.writing import job_text
from hpcrnot.model.series import Series
from hpcrnot.observables.observer import Observer, every_sample
from hpcrnot.simulation.reporter import Reporter
from hpcrnot.simulation.run import run_job
from hpcrnot.system import build_system
from tests.launch import ROOT

PARALLEL_PYTHON = ROOT / ".venv-parallel" / "bin" / "python"
TINY = {
    "grid": {"points": 31, "spacing": 0.6},
    "absorber": {"width": 2.5, "strength": 2.0, "power": 2},
    "pulse": [{"omega": 1.2, "intensity": 2e15, "cycles": 1}, {"kick": 0.05, "delay": 2.0}],
    "time": {"end": 6.0},
    "output": {"density_every": 0.6, "occupations": 2},
    "fft": {"planner": "estimate"},
}
SOLVERS = {"tdse": (), "tdrnot": ("method.name=tdrnot", "method.orbitals=2", "output.orbitals=true")}
FOLLOWED = (
    "pulse.1.kick=1.5",  # so that both electrons reach the absorber
    *("output.ion=true", "output.ionisation_radius=4"),
    *("photoelectrons.points=25", "photoelectrons.levels=2", "photoelectrons.double=true"),
)


def tiny(*settings):
    return with_settings(job_from_dict(TINY, "tiny"), settings)


def tiny_file(folder, *settings):
    path = folder / "tiny.toml"
    path.write_text(job_text(tiny(*settings)))
    return path


@cache
def alone():
    from hpcrnot.parallel.world import World

    return World()


class Listener(Reporter):
    def __init__(self):
        self.notes, self.warnings = [], []

    def note(self, text):
        self.notes.append(text)

    def warn(self, text):
        self.warnings.append(text)


def run(job, directory, world=None, stop_at=None, **options):
    options["stop_at"] = np.inf if stop_at is None else stop_at
    return run_job(job, directory, world or alone(), **{"reporter": Listener(), **options})


def run_with_plane_waves(job, directory):
    """A new run whose photoelectrons are those of format 2."""
    with patch("hpcrnot.simulation.preparation.build_system", lambda job: replace(build_system(job), plane_waves=True)):
        return run(job, directory)


def at_sample(act):
    """An observer that calls `act` with each sample's index."""
    return lambda model: Observer((Series("hook", "1", every_sample(model)),), lambda sample: [act(sample.number) or 0])


def datasets(directory):
    with h5py.File(directory / "result.h5") as file:
        return {name: item[()] for name, item in file.items() if isinstance(item, h5py.Dataset)}


def assert_same(directory, reference, tolerance=0.0, **own_tolerances):
    found, expected = datasets(directory), datasets(reference)
    assert found.keys() == expected.keys()
    for name, values in expected.items():
        if name != "orbitals" or not tolerance:  # their phases are free
            allowed = own_tolerances.get(name, tolerance)
            np.testing.assert_allclose(found[name], values, rtol=0, atol=allowed, err_msg=name, strict=True)


def contents(directory):
    return {path.relative_to(directory): path.read_bytes() for path in directory.rglob("*") if path.is_file()}


def flip(path, place):
    data = bytearray(path.read_bytes())
    data[place] ^= 0x10
    path.write_bytes(data)
