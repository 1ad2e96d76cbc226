import shutil

import numpy as np
import pytest

from hpcrnot.errors import InputError
from hpcrnot.job.reading import job_from_dict
from hpcrnot.simulation.continuation import stored_job
from hpcrnot.simulation.stationary import estimate_ionisation, find_levels
from hpcrnot.storage.result_file import open_result
from tests.simulation.tiny import SOLVERS, TINY, Listener, alone, flip, run, tiny
from tests.systems import built

ROOMY = {"grid": {"points": 64, "spacing": 0.6}}


def sequel(source, **tables):
    return job_from_dict({**TINY, "pulse": [], "initial": {"run": str(source)}, "time": {"end": 1.8}, **tables})


@pytest.mark.slow
@pytest.mark.parametrize("method", [{}, {"name": "tdrnot", "orbitals": 2}], ids=SOLVERS)
def test_run_from_anothers_final_state_goes_on_as_that_one_would(tmp_path, unbroken, method):
    solver = SOLVERS[method.get("name", "tdse")]
    run(sequel(unbroken(*solver), method=method), tmp_path)
    result, longer = open_result(tmp_path), open_result(unbroken(*solver, "time.end=7.8"))
    assert result.dipole == pytest.approx(longer.dipole[30:], abs=1e-12)
    assert result.norm == pytest.approx(longer.norm[30:], abs=1e-12)


def test_final_state_in_the_velocity_gauge_serves_as_it_is_after_the_pulse(tmp_path, unbroken):
    run(sequel(unbroken("method.gauge=velocity")), tmp_path / "after")
    longer = open_result(unbroken("method.gauge=velocity", "time.end=7.8"))
    assert open_result(tmp_path / "after").dipole == pytest.approx(longer.dipole[30:], abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("field", ["0.05 * sin(t)", lambda t: 0.05 * np.sin(t)], ids=["expression", "function"])
def test_final_state_in_the_velocity_gauge_is_taken_to_the_length_gauge(tmp_path, field):
    dipoles = {}
    for gauge in ("length", "velocity"):
        tables = {"pulse": {"field": field, "duration": 3}, "method": {"gauge": gauge}, "time": {"end": 2.4}}
        run(job_from_dict(TINY | tables), tmp_path / gauge)
        run(sequel(tmp_path / gauge), tmp_path / f"after_{gauge}")
        dipoles[gauge] = open_result(tmp_path / f"after_{gauge}").dipole
    assert dipoles["velocity"] == pytest.approx(dipoles["length"], abs=2e-5)  # of 0.1


@pytest.mark.slow
@pytest.mark.parametrize("method", [{}, {"name": "tdrnot", "orbitals": 2}], ids=SOLVERS)
def test_a_kick_at_the_end_of_the_source_is_not_lost(tmp_path, unbroken, method):
    solver = (*SOLVERS[method.get("name", "tdse")], "pulse.1.delay=6")
    run(sequel(unbroken(*solver), method=method), tmp_path)
    longer = open_result(unbroken(*solver, "time.end=7.8"))
    # An adaptive step is held to each run's own signal, so the sequel takes other steps. The kick's effect is 0.1.
    assert open_result(tmp_path).dipole == pytest.approx(longer.dipole[30:], abs=5e-7 if method else 1e-12)


def test_resume_notices_that_the_sources_last_kick_has_changed(tmp_path):
    run(tiny("pulse.1.delay=6"), tmp_path / "source")
    run(sequel(tmp_path / "source"), tmp_path / "new", stop_at=0.4)
    run(tiny("pulse.1.delay=6", "pulse.1.kick=0.2"), tmp_path / "source", overwrite=True)
    with pytest.raises(InputError, match=r"initial\.run: not as in the run"):
        run(sequel(tmp_path / "source"), tmp_path / "new", resume=True)


def test_unsuitable_source_is_refused_with_nothing_written(tmp_path, unbroken):
    run(tiny(), tmp_path / "stopped", stop_at=1)
    damaged = shutil.copytree(unbroken(), tmp_path / "damaged")
    flip(damaged / "checkpoints" / "state-000002.h5", -100)
    for job, cause in (
        (sequel(tmp_path / "nowhere"), "holds no checkpoint"),
        (sequel(tmp_path / "stopped"), "is unfinished"),
        (sequel(damaged), "lost its final state"),
        (sequel(tmp_path / "new"), "own directory"),
        (sequel(unbroken(), atom={"spin": "triplet"}), r"in atom\.spin"),
        (sequel(unbroken(), grid={"points": 31, "spacing": 0.5}), r"in grid\.spacing"),
        (sequel(unbroken(), method={"name": "tdrnot", "orbitals": 2}), r"in method\.name"),
    ):
        with pytest.raises(InputError, match=rf"initial\.run: .*{cause}"):
            run(job, tmp_path / "new")
        assert not (tmp_path / "new").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("atom", "levels", "expected"),
    [
        ({}, 1, []),
        ({"potential": "x**2/2"}, 3, []),  # far above the ion's energy, and bound
        ({"potential": "5 - 2/sqrt(x**2 + 0.5)"}, 1, []),
        ({"nuclear_charge": 0.5}, 1, ["no bound singlet state", "ground state reaches the absorber"]),
        ({"potential": "-5 - 0.5/sqrt(x**2 + 0.5)"}, 1, ["no bound singlet", "ground state reaches the absorber"]),
        ({}, 4, ["level 3 reaches the absorber"]),
        ({"nuclear_charge": 1.0}, 2, ["level 1 is not bound", "level 1 reaches", "ground state reaches"]),
    ],
)
def test_warnings_name_states_that_are_unbound_or_reach_the_absorber(atom, levels, expected):
    warnings = find_levels(job_from_dict({**ROOMY, "atom": atom}), alone(), levels).warnings
    assert len(warnings) == len(expected), warnings
    assert all(part in warning for part, warning in zip(expected, warnings, strict=True)), warnings


def test_run_warns_of_its_state_and_its_numerics(tmp_path):
    listener = Listener()
    run(
        tiny(
            "atom.nuclear_charge=0.5", "absorber.width=0", "time.sample=0.5", "time.step=0.5", "output.density_every=1"
        ),
        tmp_path,
        reporter=listener,
        stop_at=0,
    )
    for part in ("no bound singlet state", "the edge of the box", "resonance bound"):
        assert any(part in warning for warning in listener.warnings), listener.warnings


def test_tdrnot_gives_one_level_and_all_its_occupations():
    levels = find_levels(job_from_dict({**ROOMY, "method": {"name": "tdrnot", "orbitals": 3}}), alone(), 4)
    assert (len(levels.energies), len(levels.occupations)) == (1, 3)
    assert levels.occupations.sum() == pytest.approx(1, abs=1e-12)
    assert "only the ground state" in levels.warnings[0]


@pytest.mark.parametrize(("spin", "exact"), [("singlet", 0.9050), ("triplet", 0.3650)])
def test_estimated_ionisation_potential_is_near_heliums(spin, exact):
    job = job_from_dict({"grid": {"points": 128}, "atom": {"spin": spin}})
    assert np.array(estimate_ionisation(built(job))) == pytest.approx([exact, 1.9999], abs=0.045)


def test_the_estimate_of_ip_on_a_huge_grid_is_that_of_its_middle():
    def estimate(points):
        job = job_from_dict({"grid": {"points": points}, "method": {"name": "tdrnot", "orbitals": 1}})
        return estimate_ionisation(built(job))

    assert estimate(1_000_003) == pytest.approx(estimate(501), abs=1e-8)


def test_resume_notices_that_the_source_was_redone_but_the_stored_job_needs_no_source(tmp_path):
    run(tiny(), tmp_path / "source")
    run(sequel(tmp_path / "source"), tmp_path / "new", stop_at=0.4)
    run(sequel(tmp_path / "source"), tmp_path / "new", resume=True, stop_at=0.8)
    run(tiny("pulse.1.kick=0.2"), tmp_path / "source", overwrite=True)
    with pytest.raises(InputError, match=r"initial\.run: not as in the run"):
        run(sequel(tmp_path / "source"), tmp_path / "new", resume=True)
    assert run(stored_job(tmp_path / "new"), tmp_path / "new", resume=True).complete


def test_a_lost_final_state_is_named_as_a_source_and_in_an_extension(tmp_path, unbroken):
    source, listener = shutil.copytree(unbroken(), tmp_path / "source"), Listener()
    (source / "checkpoints" / "state-000002.h5").unlink()
    with pytest.raises(InputError, match="lost its final state"):
        run(sequel(source), tmp_path / "new")
    run(tiny("time.end=7.8"), source, resume=True, reporter=listener)
    assert "samples after t = 0 are redone" in listener.warnings[0]


def test_an_extension_killed_before_its_first_checkpoint_is_not_forgotten(tmp_path, unbroken, monkeypatch):
    directory = shutil.copytree(unbroken(), tmp_path / "run")
    monkeypatch.setattr("hpcrnot.simulation.saver.Saver.checkpoint", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run(tiny("time.end=7.8"), directory, resume=True)
    assert stored_job(directory).time.end == 7.8
