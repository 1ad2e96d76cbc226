"""The radius of `ionisation` must lie beyond the initial level."""

import warnings

import pytest

import hpcrnot
from hpcrnot.analysis.charges import ionisation_floor
from hpcrnot.analysis.doubts import record_warnings

TRIPLET = {
    "atom": {"spin": "triplet"},
    "grid": {"points": 128, "spacing": 0.5},
    "absorber": {"width": 12},
    "pulse": {"omega": 0.6, "intensity": 1e12, "cycles": 2},
}


@pytest.mark.parametrize(("radius", "intensity", "warns"), [(7, 1e12, True), (14, 1e12, False), (7, 0, False)])
def test_a_run_warns_where_the_levels_own_tail_counts_as_ionised(radius, intensity, warns, tmp_path):
    job = hpcrnot.with_settings(TRIPLET, [f"output.ionisation_radius={radius}", f"pulse.intensity={intensity}"])
    with warnings.catch_warnings(action="ignore"):
        result = hpcrnot.run(job, tmp_path)
    for said in (result.warnings, record_warnings(result)):
        assert any("reaches beyond output.ionisation_radius" in text for text in said) == warns


COARSE = {
    "atom": {"nuclear_softening": 1.0, "electron_softening": 1.0},
    "grid": {"points": 72, "spacing": 0.7},
    "absorber": {"width": 9.0, "strength": 0.9, "power": 3},
    "pulse": {"omega": "14 eV", "intensity": 1e11, "cycles": 10},
    "time": {"sample": 1.0, "free": 36.0},
    "output": {"ionisation_radius": 15.0},
}


def coarse_run(folder, *settings):
    with warnings.catch_warnings(action="ignore"):
        return hpcrnot.run(hpcrnot.with_settings(COARSE, settings), folder)


@pytest.mark.parametrize(
    ("settings", "key", "most"), [((), "time.step", 1.05), (("output.ion=true", "time.step=0.05"), "grid.spacing", 4)]
)
def test_the_floor_of_double_ionisation_bounds_that_of_a_dark_run_and_is_warned_of(settings, key, most, tmp_path):
    lit, dark = coarse_run(tmp_path / "lit", *settings), coarse_run(tmp_path / "dark", *settings, "pulse.intensity=0")
    assert 0.95 < ionisation_floor(lit.job, lit.datasets).total[1] / dark.datasets["ionisation"].values[-1, 2] < most
    (warning,) = (text for text in lit.warnings if "without light" in text)
    assert warning.startswith("The double ionisation") and f"Lower {key}" in warning


@pytest.mark.parametrize("intensity", [1e14, 1e17])
def test_a_yield_far_above_the_floor_or_one_that_saturates_early_is_trusted(intensity, tmp_path):
    assert not [text for text in coarse_run(tmp_path, f"pulse.intensity={intensity}").warnings if "trusted" in text]


def test_a_scans_picture_marks_the_floor_that_would_pass_for_a_knee(tmp_path):
    with warnings.catch_warnings(action="ignore"):
        scan = hpcrnot.scan(COARSE, tmp_path, {"pulse.intensity": [1e11, 1e12, 1e14]})
        (axes,) = hpcrnot.plot(scan).axes
    (floor,) = (one for one in axes.collections if one.get_label().startswith("floor"))
    assert floor.get_paths()[0].vertices[:, 1].max() == pytest.approx(scan.column("double")[0], rel=0.02)
