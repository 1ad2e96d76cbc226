"""Series from elsewhere, as people really have them."""

import numpy as np
import pytest

import hpcrnot
from hpcrnot import Frames, InputError, Record, fit_lines

STEP = 0.2067068666  # 5 as
OMEGA, STRENGTH, LENGTH = 0.7, 1.03, 30.0


def driven_oscillator(start=0.0):
    """Linear response to a sin² pulse: a = f·(E − ω ∫ sin ω(t − t′) E(t′) dt′)."""
    time = STEP * np.arange(3000)
    field = 1e-3 * np.sin(np.pi * time / LENGTH) ** 2 * np.sin(0.75 * time) * (time < LENGTH)
    ringing = STEP * np.convolve(field, np.sin(OMEGA * time))[: len(time)]
    return time + start, field, STRENGTH * (field - OMEGA * ringing)


@pytest.mark.parametrize("start", [0.0, -15.0, 100.0])
def test_a_pulses_end_is_taken_from_its_field(start):
    record = Record(*driven_oscillator(start))
    assert record.pulse_end == pytest.approx(start + LENGTH, abs=STEP)
    (line,) = fit_lines(record, 0.5, 0.9).lines
    assert (line.position, line.strength) == pytest.approx((OMEGA, STRENGTH), rel=1e-6)


def test_a_pulse_end_within_the_pulse_gets_a_warning():
    with pytest.warns(UserWarning, match="pulse_end: .* of the fluence"):
        fit_lines(Record(*driven_oscillator(), pulse_end=10.0), 0.5, 0.9)


def test_a_field_that_never_vanishes_needs_its_pulse_end():
    time, field, acceleration = driven_oscillator()
    field += 1e-7 * np.random.default_rng(0).normal(size=len(time))
    with pytest.raises(InputError, match="pulse_end"):
        fit_lines(Record(time, field, acceleration), 0.5, 0.9)
    (line,) = fit_lines(Record(time, field, acceleration, LENGTH), 0.5, 0.9).lines
    assert line.strength == pytest.approx(STRENGTH, rel=1e-4)


@pytest.mark.parametrize("form", ["%.6f", "%.6e", "%.3f"])
def test_lists_with_rounded_times_give_the_same_line(form):
    time, field, acceleration = driven_oscillator()
    record = Record([float(form % one) for one in time], field.tolist(), tuple(acceleration))
    (line,) = fit_lines(record, 0.5, 0.9).lines
    assert (line.position, line.strength) == pytest.approx((OMEGA, STRENGTH), rel=2e-6)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"time": [0, 1, 2, 4]}, "entry 2 is 2"),
        ({"time": [0, 1, np.nan, 3]}, "equal steps"),
        ({"field": ["a", "b", "c", "d"]}, "field"),
        ({"acceleration": [1j] * 4}, "acceleration"),
        ({"field": [[1], [2, 3]]}, "field"),
        ({"pulse_end": "5 fs"}, "pulse_end"),
    ],
)
def test_what_is_no_series_is_refused_by_name(changes, cause):
    with pytest.raises(InputError, match=cause):
        Record(**{"time": [0, 1, 2, 3], "field": [0] * 4, "acceleration": [0] * 4} | changes)


def test_distances_take_lists():
    assert hpcrnot.distance([1, 2], [1, 4], 0.5).squared == 2
    frames = [Frames([0, 1], [0, 2], [[value] * 2] * 2) for value in (1, 2)]
    assert hpcrnot.density_distance(*frames).relative == pytest.approx(0.5)
    found = [hpcrnot.spectrum(Record(range(8), [0] * 8, [size] + [0] * 7), "larmor") for size in (1, 2)]
    assert hpcrnot.band_changes(*found, [0, 2]) == pytest.approx([0.75])
    with pytest.raises(InputError, match="density"):
        Frames([0, 1], [0, 1, 2], [[1, 1]] * 3)
