"""Jobs of a second or two for every row of `OFFERS`. They are plain tables, so that any commit can read them."""

import json
from typing import Any

from hpcrnot import InputError, job_from_dict, with_settings
from hpcrnot.job.offers import OFFERS, OPTIONS, Changes, Offer

Tables = dict[str, Any]
Recipe = tuple[Tables | str, list[str]]  # a job's tables or its file, and settings as for --set

# Helium by its dimensions, in a pulse that drives electrons into the absorber.
HELIUM: dict[int, Tables] = {
    1: {
        "grid": {"points": 256, "spacing": 0.4},
        "absorber": {"width": 25.0, "strength": 3.0, "power": 3},
        "pulse": {"omega": 0.3, "intensity": 1e15, "cycles": 2},
        "output": {"density_every": 2.0},
    },
    3: {
        "atom": {"dimensions": 3},
        "grid": {"radius": 16.0, "max_l": 3},
        "absorber": {"width": 8.0, "strength": 2.0, "power": 2},
        "pulse": {"omega": 0.8, "intensity": 1e15, "cycles": 2},
        "output": {"density_every": 2.0},
    },
}
# FFTW's measured plans, and so their round-off, differ from run to run.
REPEATABLE: dict[int, Changes] = {1: {"fft.planner": "estimate"}, 3: {}}
VARIANTS: dict[str, Changes] = {
    "singlet": {},
    "kicked-triplet": {"atom.spin": "triplet", "pulse.1.kick": 0.05, "pulse.1.delay": 1.0},
    "velocity": {"method.gauge": "velocity"},
    "published": {"method.equations": "published"},
}


def label_of(offer: Offer) -> str:
    return f"{offer.name}-{offer.dimensions}d"


def recipe_for(offer: Offer, changes: Changes) -> Recipe:
    """Helium with the first of the solver's usual keys that the changed job allows. Raises InputError if none does."""
    tables = HELIUM[offer.dimensions]
    for usual in offer.usual:
        keys = {"method.name": offer.name, **usual, **changes}
        settings = [f"{key}={json.dumps(value)}" for key, value in keys.items() if value is not None]
        try:
            with_settings(job_from_dict(tables), settings)
        except InputError as error:
            refusal = error
        else:
            return tables, settings
    raise refusal


def short_jobs() -> dict[str, Recipe]:
    """Each row in each of the variants that it offers, by names such as "tdrnot-1d-velocity"."""
    return {
        f"{label_of(offer)}-{variant}": recipe_for(offer, {**REPEATABLE[offer.dimensions], **changes})
        for offer in OFFERS
        for variant, changes in VARIANTS.items()
        if all(key in offer.options for key in changes if key in OPTIONS)
    }
