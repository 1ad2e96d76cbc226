"""Small atoms in three dimensions whose photoelectrons are known."""

import numpy as np

from hpcrnot.job.changing import with_settings
from hpcrnot.job.reading import job_from_dict
from hpcrnot.job.units import INTENSITY_W_PER_CM2
from hpcrnot.storage.result_file import open_result
from tests.simulation.tiny import run

# Beside such a nucleus the repulsion hardly counts, so each electron is that of hydrogen in units of 1/Z and 1/Z².
CHARGE = 1000.0
EXACT, COUPLING = ("method.name=tdse",), ("method.name=close-coupling", "method.ion_levels=3", "method.orbitals=1")
ONE_ORBITAL = ("method.name=tdrnot", "method.orbitals=1")

# Helium with a frozen ion, which is enough for one electron.
HELIUM = {
    "atom": {"dimensions": 3},
    "grid": {"radius": 36.0, "spacing": 0.5, "max_l": 2, "max_multipole": 2},
    "absorber": {"width": 16.0, "strength": 2.0, "power": 3},
    "method": {"name": "close-coupling", "ion_levels": 1, "orbitals": 1},
    "time": {"free": 30.0, "sample": 0.25},
    "photoelectrons": {},
}


def wave(omega, amplitude, **keys):
    """A pulse with that amplitude of A."""
    return {"omega": omega, "intensity": (amplitude * omega) ** 2 * INTENSITY_W_PER_CM2, **keys}


def helium(pulses, *settings):
    return with_settings(job_from_dict(HELIUM | {"pulse": pulses}, "helium"), settings)


def hydrogen_like(pulses, *settings):
    tables = {
        "atom": {"dimensions": 3, "nuclear_charge": CHARGE},
        "grid": {"radius": 200 / CHARGE, "spacing": 0.6 / CHARGE, "first_element": 2 / CHARGE, "max_multipole": 0},
        "absorber": {"width": 60 / CHARGE, "strength": 0.7 * CHARGE**2, "power": 3},
        "pulse": pulses,
        "time": {"end": 200 / CHARGE**2, "sample": 0.25 / CHARGE**2},
        "photoelectrons": {"momentum": 2 * CHARGE, "points": 50},
    }
    return with_settings(job_from_dict(tables, "hydrogen-like"), settings)


def finished(job, folder):
    run(job, folder)
    return open_result(folder)


def error(found, expected):
    return abs(found - expected).sum() / abs(expected).sum()


def centre(points, values):
    return points @ values**4 / np.sum(values**4)
