"""`converge --until`: what it refines, when it stops, what it leaves, and the errors that the final run shows."""

import json
import shutil

import numpy as np
import pytest

import hpcrnot
from hpcrnot.cli.main import main
from hpcrnot.job.writing import job_text
from hpcrnot.studies.refining import Ladder
from hpcrnot.studies.rounds import _failing, _has_stalled
from tests import launch
from tests.absorbed.spheres import helium, wave
from tests.simulation.tiny import contents

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
# Harmonic forces on a grid that is too coarse. By Kohn's theorem the line lies at the trap's frequency.
DOT = {
    "atom": {"potential": "0.5 * x**2", "electron_softening": 1.0},
    "grid": {"points": 12, "spacing": 1.25},
    "absorber": {"width": 0},
    "pulse": {"omega": 1.0, "intensity": 1e13, "cycles": 3},
    "time": {"free": 20.0, "sample": 0.25},
    "spectrum": {"kind": "cross-section", "window": "fade"},
    "fft": {"planner": "estimate"},
}
AIM = 0.01


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("until")
    return folder, hpcrnot.converge(DOT, folder, until=AIM)


def runs_in(folder):
    return {path.parent.name for path in folder.glob("*/result.h5")}


def test_it_refines_only_what_failed_and_states_an_error_above_the_true_one(study, tmp_path):
    folder, found = study
    assert found.ending == "reached"
    final = hpcrnot.open_result(folder / "converged")
    assert final.job.grid.points > 12
    assert final.job.grid.length == pytest.approx(15)
    assert not [name for name in runs_in(folder) if "box2" in name or "step2" in name]
    finer = hpcrnot.run(hpcrnot.with_settings(DOT, ["grid.points=64", "grid.spacing=0.3", "time.step=0.02"]), tmp_path)
    ours, true = hpcrnot.spectrum(final), hpcrnot.spectrum(finer)
    lit = (found.band[0] < ours.omega) & (ours.omega < found.band[1])
    assert 0 < abs(ours.value - true.value)[lit].max() / true.value[lit].max() < found.error <= AIM
    assert (abs(ours.value - true.value)[lit] <= ours.errors[lit]).mean() > 0.9


def test_the_final_job_is_that_of_the_final_run_which_can_be_extended(study, tmp_path):
    shutil.copytree(study[0], tmp_path, dirs_exist_ok=True)
    before = hpcrnot.open_result(tmp_path / "converged")
    assert hpcrnot.run(tmp_path / "converged.toml", tmp_path / "converged", resume=True).refinements
    longer = hpcrnot.run(
        hpcrnot.load_job(tmp_path / "converged.toml", ["time.free=25"]), tmp_path / "converged", resume=True
    )
    assert np.array_equal(longer.dipole[: len(before.time)], before.dipole)
    assert hpcrnot.spectrum(longer).errors is None
    with pytest.raises(hpcrnot.InputError, match="converged: holds a run that is none of this study's"):
        hpcrnot.converge(DOT, tmp_path, until=AIM)


def test_a_stopped_study_goes_on_and_a_finished_one_repeats_nothing(study, tmp_path):
    assert hpcrnot.converge(DOT, tmp_path, until=AIM, walltime=0) is None
    assert not (tmp_path / "converged").exists()
    assert hpcrnot.converge(DOT, tmp_path, until=AIM).error == pytest.approx(study[1].error)
    written = {name: contents(tmp_path / name) for name in runs_in(tmp_path) - {"converged"}}
    hpcrnot.converge(DOT, tmp_path, until=AIM)
    hpcrnot.converge(DOT, tmp_path)
    assert {name: contents(tmp_path / name) for name in runs_in(tmp_path) - {"converged"}} == written


def test_another_job_is_refused_and_with_overwrite_leaves_no_old_run(study, tmp_path):
    shutil.copytree(study[0], tmp_path, dirs_exist_ok=True)
    other = hpcrnot.with_settings(DOT, ["grid.points=24", "grid.spacing=0.6"])
    with pytest.raises(hpcrnot.InputError, match="--overwrite"):
        hpcrnot.converge(other, tmp_path, until=AIM)
    hpcrnot.converge(other, tmp_path, until=AIM, refine="step", overwrite=True)
    assert runs_in(tmp_path) == {"base", "step", "converged"}


def test_the_errors_are_columns_and_bands(study, tmp_path):
    final = study[0] / "converged"
    for command in ("spectrum", "harmonics"):
        assert main([command, str(final), "--csv", str(tmp_path / "table.csv")]) == 0
        assert np.nanmax(np.genfromtxt(tmp_path / "table.csv", delimiter=",", names=True)["error"]) > 0
    assert hpcrnot.plot(final, "spectrum").findobj(lambda artist: artist.get_gid() == "errors")
    assert not hpcrnot.plot(study[0] / "base", "spectrum").findobj(lambda artist: artist.get_gid() == "errors")


def test_it_stops_where_a_refinement_no_longer_helps(tmp_path):
    """A wall that is the edge of the box moves with it, and the levels of a well never settle."""
    well = DOT | {
        "atom": {"potential": "0 * x"},
        "grid": {"points": 8, "spacing": 0.8},
        "pulse": {"omega": 1.0, "intensity": 1e14, "cycles": 1},
    }
    with pytest.warns(UserWarning, match="aim of 0.01 is missed"):
        found = hpcrnot.converge(well, tmp_path, until=AIM, refine="box")
    assert (found.ending, found.cause) == ("stalled", "refining the box no longer helps")
    assert hpcrnot.open_result(tmp_path / "converged").refinements.keys() == {"box"}


@pytest.mark.slow
def test_a_yield_that_swings_with_the_wait_names_the_radius(tmp_path):
    """The light leaves some ions so excited that their electron crosses the radius, and comes back."""
    molecule = {
        "atom": {"potential": "-1 / sqrt((x - 0.8)**2 + 1) - 1 / sqrt((x + 0.8)**2 + 1)", "electron_softening": 1.0},
        "pulse": {"omega": 3.0, "intensity": 2e15, "cycles": 6},
        "output": {"ionisation_radius": 10},
    }
    found = hpcrnot.converge(hpcrnot.suggest(molecule).job, tmp_path, until=0.05, refine="wait")
    assert found.ending == "stalled" and "output.ionisation_radius" in found.cause


def test_the_rules_of_a_round():
    assert _failing({"step": 0.001, "box": 0.3, "grid": 0.045}, 0.05) == ["box", "grid"]
    assert _failing({"step": 0.001, "box": 0.3, "grid": 0.03}, 0.05) == ["box"]
    assert [_has_stalled(errors) for errors in ([0.3, 0.4], [0.3, 0.4, 0.2], [0.3, 0.4, 0.28], [3, 4, 3])] == [
        0,
        0,
        1,
        0,
    ]


def test_a_refined_job_does_not_depend_on_the_order_of_its_refinements():
    one, other = Ladder(hpcrnot.load_job("quick")), Ladder(hpcrnot.load_job("quick"))
    one.job({"box": 2}), other.job({"step": 1, "grid": 1})
    jobs = one.job({"box": 2, "step": 1, "grid": 1}), other.job({"grid": 1, "step": 1, "box": 2})
    assert jobs[0].name == jobs[1].name == "quick, grid+box2+step"
    assert (jobs[0].grid, jobs[0].time, jobs[0].absorber) == (jobs[1].grid, jobs[1].time, jobs[1].absorber)


@pytest.mark.parametrize(("name", "value"), [("until", 0), ("until", 5), ("until", "fine"), ("band", (0, 900))])
def test_bad_arguments_are_named_before_any_run(tmp_path, name, value):
    with pytest.raises(hpcrnot.InputError, match=f"^{name}: "):
        hpcrnot.converge(DOT, tmp_path / "study", **{"until": AIM, name: value})
    assert not (tmp_path / "study").exists()


@pytest.mark.slow
def test_electrons_and_yields_are_judged_and_get_their_errors(tmp_path, capsys):
    job = helium(wave(1.8, 0.01, cycles=4), "time.free=6", "output.ionisation_radius=10")
    found = hpcrnot.converge(job, tmp_path, until=0.05, refine=["wait", "grid"])
    assert found.errors.keys() == {"single ionisation", "electrons, 1s", "electrons' angles"}
    assert found.band is None
    final = hpcrnot.open_result(tmp_path / "converged")
    assert final.job.time.free > 6
    spectra = hpcrnot.electrons(final)
    assert 0 < spectra.yield_errors["1s"] < 0.05 * spectra.yields["1s"]
    for flags, column in (((), "1s_error"), (("--anisotropy",), "1s_beta_2_error"), (("--cross-section",), "1s_error")):
        files = "--csv", str(tmp_path / "table.csv"), "--plot", str(tmp_path / "picture.png")
        assert main(["electrons", str(tmp_path / "converged"), *flags, *files]) == 0
        assert "±" in capsys.readouterr().out
        assert column in (tmp_path / "table.csv").read_text().splitlines()[0].split(",")


@pytest.mark.slow
def test_ranks_reach_the_same_job(study, tmp_path):
    shutil.copyfile(study[0] / "converged.toml", tmp_path / "alone.toml")
    (tmp_path / "dot.toml").write_text(job_text(hpcrnot.job_from_dict(DOT)))
    words = "converge", tmp_path / "dot.toml", "--out", tmp_path / "study", "--until", AIM, "--json"
    assert "--walltime" in launch.hpcrnot(*words, "--walltime", "0s", ranks=3, expect=75).stderr
    found = json.loads(launch.hpcrnot(*words, ranks=2).stdout)
    assert (found["ending"], found["error"]) == ("reached", pytest.approx(study[1].error, rel=1e-4))
    assert hpcrnot.load_job(tmp_path / "study/converged.toml").grid == hpcrnot.load_job(tmp_path / "alone.toml").grid


@pytest.mark.slow
def test_a_confined_atom_keeps_its_wall(tmp_path):
    """A larger box would hold another atom, and enough of them a free one."""
    job = {
        "atom": {"dimensions": 3},
        "grid": {"radius": 3.0, "spacing": 0.2, "max_l": 2},
        "absorber": {"width": 0},
        "pulse": {"kick": 1e-3},
        "method": {"name": "tdrnot", "orbitals": 5},
        "time": {"end": 10.0, "sample": 0.1},
        "spectrum": {"kind": "cross-section", "window": "fade"},
    }
    with pytest.warns(UserWarning, match="box cannot be refined.*counts as physics"):
        found = hpcrnot.converge(job, tmp_path, until=0.5)
    assert (found.ending, found.unchecked) == ("reached", ["box"])
    assert not [name for name in runs_in(tmp_path) if "box" in name]
    assert [one.name for one in hpcrnot.converge(job, tmp_path, refine="box").refinements] == ["box"]
