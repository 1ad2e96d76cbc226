import tracemalloc

import numpy as np
import pytest

from hpcrnot.job.reading import job_from_dict, load_job
from tests.systems import built


def test_the_grid_is_symmetric_and_the_absorber_follows_its_power_law():
    absorber = {"width": 2, "strength": 8, "power": 2}
    model = built(job_from_dict({"grid": {"points": 8, "spacing": 1}, "absorber": absorber}))
    np.testing.assert_array_equal(model.grid.x, np.arange(-3.5, 4))
    np.testing.assert_allclose(model.grid.k, np.pi / 4 * np.array([0, 1, 2, 3, -4, -3, -2, -1]))
    np.testing.assert_array_equal(model.absorber, [4.5, 0.5, 0, 0, 0, 0, 0.5, 4.5])


@pytest.mark.parametrize(("name", "samples", "substeps"), [("quick", 641, 3), ("hhg", 8269, 3), ("fano", 25027, 6)])
def test_the_papers_grid_steps_by_a_fifteenth_with_about_500_frames(name, samples, substeps):
    schedule = built(load_job(name)).schedule
    assert (schedule.samples, schedule.substeps) == (samples, substeps)
    assert 450 < samples / schedule.frame_stride < 650


@pytest.mark.parametrize(("span", "count"), [(2.1, 7), (2.1001, 8), (0.1, 1)])
def test_counts_of_samples_and_steps_ignore_round_off(span, count):
    assert built(job_from_dict({"time": {"end": span, "sample": 0.3}})).schedule.samples == count + 1
    assert built(job_from_dict({"time": {"sample": span, "step": 0.3}})).schedule.substeps == count


@pytest.mark.parametrize("atom", [{}, {"potential": "x**2/2", "interaction": "r**2/4"}, {"potential": "x"}])
def test_the_resonance_bound_is_safe_and_close(atom):
    model = built(job_from_dict({"atom": atom, "grid": {"points": 64}}))
    i, j = np.indices((64, 64))
    exact = (
        2
        * np.pi
        / ((np.pi / 0.4) ** 2 + np.ptp(model.potential[i] + model.potential[j] + model.interaction[i - j + 63]))
    )
    assert 0.97 * exact < model.schedule.step_bound <= exact * (1 + 1e-14)


def test_a_large_grid_needs_no_square_table():
    job = load_job("hhg", ["grid.points=50000"])
    tracemalloc.start()
    built(job)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * 8 * 50000
