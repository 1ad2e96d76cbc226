"""On a grid, an asymmetric atom at rest feels a net force. No spectrum may show it."""

import shutil

import h5py
import numpy as np
import pytest

import hpcrnot
from hpcrnot.analysis.spectra import ALPHA
from hpcrnot.result import Rest

pytestmark = pytest.mark.slow

TDRNOT = {"name": "tdrnot", "orbitals": 2}


def helium(shift, kick=1e-3, **tables):
    return {
        "atom": {"potential": f"-2/sqrt((x-{shift})^2+0.5)"},
        "grid": {"points": 64},
        "pulse": {"kick": kick},
        "time": {"end": 160},
        "spectrum": {"kind": "cross-section", "damping": 0.04},
    } | tables


def electrons(result):
    found = hpcrnot.spectrum(result)
    return found.value.sum() * found.spacing / (2 * np.pi**2 * ALPHA)


def first_line(result):
    line = max(hpcrnot.fit_lines(hpcrnot.record_of(result), 0.1, 0.8).lines, key=lambda line: line.strength)
    return line.position, line.strength


def without_rest(directory, copy):
    """As hpcrnot 0.1.0 wrote it."""
    with h5py.File(shutil.copytree(directory, copy) / "result.h5", "r+") as file:
        del file.attrs["resting_acceleration"], file.attrs["resting_noise"]
    return hpcrnot.open_result(copy)


@pytest.mark.parametrize("method", [{}, TDRNOT], ids=["tdse", "tdrnot"])
def test_moving_the_atom_leaves_its_sum_rule_and_lines_alone(tmp_path, method):
    centred, moved = (hpcrnot.run(helium(shift, method=method), tmp_path / str(shift)) for shift in (0, 0.1))
    assert moved.acceleration[0] - 2 * moved.field[0] == pytest.approx(1.8e-3, rel=0.05)
    assert electrons(moved) == pytest.approx(electrons(centred), rel=1e-2)
    assert first_line(moved) == pytest.approx(first_line(centred), rel=1e-2)
    assert electrons(without_rest(tmp_path / "0.1", tmp_path / "old")) == pytest.approx(electrons(centred), rel=5e-2)
    assert centred.rest == without_rest(tmp_path / "0", tmp_path / "old_centred").rest == Rest()
    np.testing.assert_array_equal(hpcrnot.record_of(centred).acceleration, centred.acceleration)


def test_an_older_result_of_a_faint_kick_keeps_its_sum_rule(tmp_path):
    result = hpcrnot.run(helium(0.1, kick=1e-4), tmp_path / "new")
    assert electrons(without_rest(tmp_path / "new", tmp_path / "old")) == pytest.approx(electrons(result), rel=1e-2)


def test_a_run_that_starts_from_another_knows_the_force_too(tmp_path):
    first = hpcrnot.run(helium(0.1, time={"end": 1}), tmp_path / "first")
    second = hpcrnot.run(helium(0.1, initial={"run": tmp_path / "first"}, time={"end": 60}), tmp_path / "second")
    assert second.rest.acceleration == pytest.approx(first.rest.acceleration, abs=1e-12)
    old = without_rest(tmp_path / "second", tmp_path / "old")
    assert old.rest.acceleration == pytest.approx(first.rest.acceleration, abs=1e-6)


@pytest.mark.parametrize("method", [{}, TDRNOT], ids=["tdse", "tdrnot"])
def test_watching_the_state_at_rest_does_not_change_the_run(tmp_path, monkeypatch, method):
    job = helium(0.1, method=method, time={"end": 2}, fft={"planner": "estimate"})
    watched = hpcrnot.run(job, tmp_path / "watched")
    monkeypatch.setattr("hpcrnot.simulation.initial.measure_rest", lambda *_: Rest())
    np.testing.assert_array_equal(watched.dipole, hpcrnot.run(job, tmp_path / "plain").dipole)


def test_a_response_that_drowns_in_the_steps_own_shaking_gets_a_warning(tmp_path):
    result = hpcrnot.run(helium(0.1, kick=1e-6, time={"end": 20}), tmp_path)
    with pytest.warns(UserWarning, match=r"Shorten time\.step") as heard:
        hpcrnot.spectrum(result)
    assert heard[0].filename == __file__


def test_the_studies_give_that_warning_too(tmp_path):
    job = helium(0.1, kick=1e-6, time={"end": 20})
    with pytest.warns(UserWarning, match=r"Shorten time\.step"):
        hpcrnot.converge(job, tmp_path / "check", refine="step")
    with pytest.warns(UserWarning, match=r"Shorten time\.step"):
        hpcrnot.scan(job, tmp_path / "scan", {"pulse.kick": [1e-6]})
