"""The rows of `OFFERS`, and small jobs that any of them can run. Nothing in this folder knows a solver by its name.

`python -m pytest tests/contract -k NAME` holds one solver to the contract. Its `Method` may declare two things:
`order`, if its step is not of fourth order, and `moves_both_electrons = False`, if it freezes one.
"""

from contextlib import suppress
from pkgutil import resolve_name

import numpy as np
import pytest

from hpcrnot.errors import InputError
from hpcrnot.job.changing import with_changes
from hpcrnot.job.offers import OFFERS, exact_offer
from hpcrnot.job.reading import job_from_dict
from tests.simulation.tiny import assert_same

SPINS = ("singlet", "triplet")
KICK, KICK_TIME, END = 0.5, 1.0, 3.0

# By dimensions. The sizes, 37 points and 3 waves of 19 nodes, leave a remainder among ranks and SIMD lanes.
BOXES = {
    1: {"grid": {"points": 37, "spacing": 0.5}, "fft": {"planner": "estimate"}},
    3: {"grid": {"radius": 10.0, "spacing": 0.5, "first_element": 3.0, "max_l": 2}},
}
# It ends in the middle of the pulse, with some of the norm absorbed.
DRIVEN_ATOM = {
    "absorber": {"width": 5.5, "strength": 2.0, "power": 2},
    "pulse": [{"omega": 1.5, "intensity": 1e16, "cycles": 1}, {"kick": KICK, "delay": KICK_TIME}],
    "time": {"end": END, "sample": 0.1},
    "output": {"density_every": 1.0},
}
FIXED_STEP = {1: 0.01, 3: 0.005}  # for a solver that does not adapt it; even plain Runge-Kutta is then stable
DARK = {"absorber.width": 0.0, "pulse.0.intensity": 0.0, "pulse.1.kick": 0.0}
FOR_ANY_SOLVER = {
    "output.occupations": 4,
    "output.entropy": True,
    "output.ionisation_radius": 2.0,
    "output.snapshots": [END],
    "output.snapshot_bins": 8,
}
# The options that only record more, each with the changes that ask for it.
RECORDING = {
    "output.orbitals": {"output.orbitals": True},
    "output.populations": {"output.populations": 2},
    "output.ion": {"output.ion": True},
    "photoelectrons.levels": {"photoelectrons.levels": 2, "photoelectrons.points": 25},
    "photoelectrons.double": {"photoelectrons.double": True, "photoelectrons.points": 25},
}


def name_of(row):
    return f"{row.name}-{row.dimensions}d"


def for_each(names, cases):
    """Parametrises a test over cases that begin with a row. The triplet's are left to `make test-slow`."""

    def case(row, *rest):
        marks = [pytest.mark.slow] if "triplet" in rest else []
        return pytest.param(row, *rest, id="-".join([name_of(row), *rest]), marks=marks)

    return pytest.mark.parametrize(names, [case(*one) for one in cases])


every_row = for_each("row", [(row,) for row in OFFERS])
every_row_and_spin = for_each("row, spin", [(row, spin) for row in OFFERS for spin in SPINS])


def method_class(row):
    return resolve_name(row.method)


def adapts_step(row):
    return method_class(row).adapts_step


def exact_row(row):
    return exact_offer(row.dimensions)


def job_for(row, changes=None):
    """The driven atom with these changes, and with the first of the row's usual keys that it allows."""
    base = job_from_dict({"atom": {"dimensions": row.dimensions}} | BOXES[row.dimensions] | DRIVEN_ATOM, "contract")
    step = {} if adapts_step(row) else {"time.step": FIXED_STEP[row.dimensions]}
    *earlier, last = ({"method.name": row.name, **usual, **step, **(changes or {})} for usual in row.usual)
    for attempt in earlier:
        with suppress(InputError):
            return with_changes(base, attempt)
    return with_changes(base, last)


def everything(row, spin):
    """The changes that record all that the row can."""
    offered = [changes for key, changes in RECORDING.items() if key in row.options]
    return {"atom.spin": spin} | FOR_ANY_SOLVER | {key: value for one in offered for key, value in one.items()}


def at_rest(spin="singlet"):
    """The changes for a run of no length, whose final state is the initial level."""
    return DARK | {"atom.spin": spin, "time.end": 0.0}


# Between ranks. Round-off changes close coupling's search for the levels, which ends at a residual of 1e-7.
COUPLED_POPULATIONS = 1e-8


def between_ranks(row):
    """How well runs on different numbers of ranks agree. Round-off changes the lengths of adaptive steps."""
    return 3e-10 if adapts_step(row) else 1e-11


def assert_same_on_other_ranks(directory, reference, row):
    own = dict.fromkeys(("double_amplitudes", "earlier_amplitudes"), 1e-8)  # they are stored in single precision
    if row.name == "close-coupling":
        own["populations"] = COUPLED_POPULATIONS
    assert_same(directory, reference, between_ranks(row), **own)


def near(found, expected, tolerance):
    __tracebackhide__ = True
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance, equal_nan=False)
