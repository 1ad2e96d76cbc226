"""The electrons that a run frees without light."""

import numpy as np
import pytest

from hpcrnot import open_result
from hpcrnot.analysis.electron_warnings import electron_warnings
from hpcrnot.analysis.electrons import electron_yields
from hpcrnot.job.changing import with_settings
from hpcrnot.job.reading import job_from_dict
from tests.simulation.tiny import run

WEAK = job_from_dict(
    {
        "grid": {"points": 160},
        "absorber": {"width": 16, "strength": 5, "power": 3},
        "pulse": {"omega": 4.0, "intensity": 1e9, "cycles": 20},
        "time": {"free": 70},
        "photoelectrons": {"double": True, "momentum": 3.2, "points": 201},
        "fft": {"planner": "estimate"},
    }
)


def outcome(folder, *settings):
    """The datasets, the yields, and the warnings of the floor."""
    run(with_settings(WEAK, settings), folder)
    result = open_result(folder)
    said = " ".join(doubt for doubt in electron_warnings(result.job, result.datasets) if "without light" in doubt)
    return result.datasets, electron_yields(result.datasets), said


@pytest.mark.slow
def test_a_weak_pulse_has_the_right_double_yield_or_a_warning_that_names_the_step(tmp_path):
    _, yields, said = outcome(tmp_path / "default")
    assert yields["double"] > 3 * 3.2e-13
    assert "1.2e-12 in double" in said
    assert "dP/dk cannot be trusted below" in said
    assert "time.step" in said
    _, yields, said = outcome(tmp_path / "short", "time.step=0.017")
    assert yields["double"] == pytest.approx(3.25e-13, rel=0.03, abs=0)
    assert not said


@pytest.mark.slow
def test_a_stronger_pulse_stands_above_the_floor(tmp_path):
    _, yields, said = outcome(tmp_path, "pulse.intensity=1e12")
    # That of a box twice as large. The absorber drains a further 1.2e-10 from the ion's Rydberg states.
    assert yields["double"] == pytest.approx(3.25e-10, rel=0.03, abs=0)
    assert not said


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "key", "most"),
    [([], "time.step", 3.5), (["atom.spin=triplet", "grid.points=96", "absorber.width=8"], "grid.points", 10)],
)
def test_the_floor_is_what_a_run_without_light_gives(tmp_path, settings, key, most):
    datasets, yields, said = outcome(
        tmp_path, "pulse.intensity=0", "time.free=10", "photoelectrons.points=61", *settings
    )
    momenta = datasets["electron_momentum"].values
    floors = {
        "level_0": np.trapezoid(datasets["single_floor"].values[0], momenta),
        "total": np.trapezoid(datasets["total_floor"].values, momenta),
        "double": datasets["double_floor"].values,
    }
    for name, floor in floors.items():
        assert 1 / 3.5 < floor / yields[name] < most
        assert f"in {name}" in said
    assert key in said
