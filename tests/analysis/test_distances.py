import numpy as np
import pytest

from hpcrnot.analysis.distances import Frames, density_distance, distance, on_common_times, trusted_range
from hpcrnot.analysis.record import Record


def test_one_signal_sampled_twice_has_no_distance_from_itself():
    records = [Record(t, np.cos(t), np.sin(1.3 * t)) for t in (0.3 * np.arange(500), 0.2 * np.arange(401))]
    for first, second in (records, records[::-1]):
        ours, theirs = on_common_times(first, second)
        assert (ours.sample, ours.duration) == pytest.approx((0.3, 79.8))
        assert distance(ours.acceleration, theirs.acceleration, 0.3).relative < 1e-7


def test_density_error_is_the_integral_over_the_common_box_and_time():
    def frames(step, count, spacing, points, scale):
        time, x = step * np.arange(count), spacing * (np.arange(points) - (points - 1) / 2)
        return Frames(time, x, scale * np.outer(np.sin(np.pi * time / 20), np.exp(-(x**2) / 2)))

    for step in (0.5, 0.37):  # with shared frames, and without
        found = density_distance(frames(step, 90, 0.25, 91, 1.1), frames(1.0, 21, 0.4, 100, 1.0))
        assert (found.squared, found.relative) == pytest.approx((0.01 * 10 * np.sqrt(np.pi), 0.1), rel=1e-4)


def test_shared_frames_are_not_interpolated_across_fast_beats():
    x = np.linspace(-1, 1, 9)
    runs = [Frames(t, x, np.outer(np.cos(2.9 * t), x)) for t in (2.0 * np.arange(60), 3.0 * np.arange(40))]
    assert density_distance(*runs).relative < 1e-12


def test_trusted_range_ends_at_the_first_failing_band_on_either_side():
    edges, changes = np.arange(7.0), np.array([1, 0.01, 0.02, 0.5, 0.01, 0.01])
    assert trusted_range(edges, changes, 0.1, 1) == (1, 3)
    assert trusted_range(edges, changes, 0.1, 4) == (4, 6)
    assert trusted_range(edges, changes, 0.1, 3) is None
