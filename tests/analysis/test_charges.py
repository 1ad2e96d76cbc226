"""The radius of `ionisation` must lie beyond the initial level."""

import warnings

import pytest

import hpcrnot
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
