"""check, status, scan, converge, scaling and plot, from Python and on jobs that hold Python functions."""

import csv
import json
import math
import tomllib
from dataclasses import asdict

import numpy as np
import pytest
from matplotlib.figure import Figure

import hpcrnot
from hpcrnot import InputError
from hpcrnot.cli.main import main
from hpcrnot.job.differences import differences
from hpcrnot.studies.scan.values import values_as_typed
from tests.api.test_running import KICK, moments, trap
from tests.launch import on_ranks

ORBITAL = {"name": "tdrnot", "orbitals": 2}


def test_check_gives_the_scales_and_the_warnings_as_data():
    found = hpcrnot.check(hpcrnot.load_job("hhg", ["grid.points=128"]), probe=False)
    up = 1e14 / 3.50944758e16 / 0.057**2 / 4
    assert (found.ponderomotive, found.photon_energy) == pytest.approx((up, 0.057))
    assert found.cutoffs["3.17 Up + Ip"] == pytest.approx(3.17 * up + found.ip, rel=1e-4)
    assert (found.samples, found.steps, found.seconds, found.advice) == (8269, 24804, None, {})
    assert "quiver radius" in found.warnings[0]


def test_check_times_a_job_with_functions():
    found = hpcrnot.check(trap())
    assert 0 < found.seconds[0] == found.seconds[1] < math.inf
    assert list(found.advice) == ["run time", "solver", "ranks"]
    assert math.isnan(found.ip)


def test_status_is_what_the_command_prints(tmp_path, capsys):
    hpcrnot.run(trap(), tmp_path, stop_at=1)
    found = hpcrnot.status(tmp_path, verify=True)
    assert (found.complete, found.running, found.time, found.checkpoint_time, found.end) == (False, False, 1, 1, 1.6)
    assert main(["status", str(tmp_path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out).items() <= json.loads(json.dumps(asdict(found))).items()


@pytest.mark.slow
def test_a_scan_of_functions_stops_goes_on_and_follows_the_closed_form(tmp_path):
    kicks, options = np.linspace(0.1, 0.3, 3), {"observables": moments()}
    with pytest.warns(UserWarning, match="was stopped"):
        stopped = hpcrnot.scan(trap(), tmp_path, {"pulse.kick": kicks}, walltime=0, **options)
    assert not stopped.complete
    assert np.isnan(stopped.column("norm")).all()
    found = hpcrnot.scan(trap(), tmp_path, {"pulse.kick": kicks}, **options)
    assert found.complete
    assert [point.directory.name for point in found.points] == [f"pulse.kick={kick}" for kick in (0.1, 0.2, 0.3)]
    assert found.column("energy") == pytest.approx(1.5 + found.column("pulse.kick") ** 2, abs=1e-6)
    last = hpcrnot.open_result(found.points[-1].directory)
    np.testing.assert_allclose(last.extras["mean"], -0.3 * np.sin(last.time), atol=1e-6)
    with (tmp_path / "scan.csv").open() as table:
        assert [float(row["energy"]) for row in csv.DictReader(table)] == pytest.approx(found.column("energy"))
    (spectra,) = hpcrnot.plot(found).axes  # a kick moves no number that the job measures
    assert spectra.get_xlim() == pytest.approx((0.05, 0.35))


def scan_in_groups(world, folder):
    found = hpcrnot.scan(trap(), folder, {"pulse.kick": [0.1, "much", 0.2, 0.3]}, observables=moments(), groups=2)
    return world.all_gather(([point.status for point in found.points], found.column("energy")))


@pytest.mark.slow
def test_groups_of_ranks_scan_functions_and_all_get_the_answer(tmp_path):
    for statuses, energies in on_ranks(3, scan_in_groups, tmp_path):
        assert statuses == ["finished", "failed", "finished", "finished"]
        np.testing.assert_allclose(energies, [1.51, np.nan, 1.54, 1.59], atol=1e-6)


def test_pythons_values_become_what_a_user_would_type():
    values = [1e14, 2.5e-7, 0.1 + 0.2, 3, 250.0, np.float32(0.5), True, "800 nm", [1, "2 fs"]]
    typed = ["1e14", "2.5e-7", "0.3", "3", "250", "0.5", "true", "800 nm", '[1,"2 fs"]']
    assert values_as_typed({"Key": values}) == {"key": typed}


@pytest.mark.slow
def test_a_convergence_check_of_functions_finds_what_is_not_converged(tmp_path):
    job = trap(method=ORBITAL, time={"end": 20}, spectrum={"kind": "larmor", "window": "hann"})
    with pytest.warns(UserWarning, match="was stopped"):
        assert hpcrnot.converge(job, tmp_path, refine="step", walltime=0) is None
    found = hpcrnot.converge(job, tmp_path, refine=["step", "orbitals"])
    assert [one.name for one in found.refinements] == ["step", "orbitals"]
    assert all(0 < one.change < 1e-4 for one in found.refinements)  # Kohn's theorem holds for any number of orbitals
    assert found.trusted[0] < 1 < found.trusted[1]
    assert (tmp_path / "convergence.png").exists()
    assert len(hpcrnot.plot(found).axes[0].lines) == 3


def study_at_hand(world, folder):
    return world.all_gather(hpcrnot.scaling(trap(), folder, [2, 1], repeats=1, seconds=0.02).columns["ranks"].tolist())


@pytest.mark.slow
def test_a_scaling_study_of_functions_uses_the_ranks_at_hand_and_opens_again(tmp_path):
    assert on_ranks(2, study_at_hand, tmp_path) == [[1, 2]] * 2
    found = hpcrnot.open_scaling(tmp_path)
    assert (found.missing, found.columns["speed_up"][0]) == ([], 1)
    assert isinstance(hpcrnot.plot(found), Figure)


@pytest.mark.slow
def test_a_script_that_is_alone_launches_the_points_of_its_study(tmp_path):
    job = trap(atom={"potential": "x**2/2"})
    assert hpcrnot.scaling(job, tmp_path, [2], repeats=1, seconds=0.02).columns["points"].tolist() == [35]


def test_a_projection_covers_all_solvers():
    found = hpcrnot.project_scaling(trap(), seconds=0.02, latency=1e6, ranks_per_node=1)
    assert set(found.columns["orbitals"]) == {0, 4, 6}
    assert found.columns["ranks"][found.columns["worthwhile"] > 0].max() == 1  # on so slow a network
    assert "1e+06 µs" in hpcrnot.plot(found).get_suptitle()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda folder: hpcrnot.scan(trap(), folder, {"pulse.kick": 0.1}), "vary: pulse.kick: needs a list"),
        (lambda folder: hpcrnot.scan(trap(), folder, {"pulse.kick": "0.1,0.2"}), "vary: pulse.kick: needs a list"),
        (lambda folder: hpcrnot.scan(trap(), folder, {"atom.potential": [abs]}), "as an expression"),
        (lambda folder: hpcrnot.scan(trap(), folder, {"pulse.kick": iter(int, 1)}), "the limit is 10000"),
        (lambda folder: hpcrnot.scan(trap(), folder, ["pulse.kick=1,2"]), "vary: must be like"),
        (lambda folder: hpcrnot.scan(trap(), folder, {"pulse.kick": [1]}, groups=2), "groups: must be from 1"),
        (lambda folder: hpcrnot.converge(trap(), folder, refine="orbitals"), "refine: .*choose from step, grid, box"),
        (lambda folder: hpcrnot.converge(trap(), folder, tolerance="fine"), "tolerance"),
        (lambda folder: hpcrnot.scaling(trap(), folder, [1, 2]), "atom.potential: is a Python function"),
        (lambda folder: hpcrnot.scaling("quick", folder, [0]), "ranks: must be a whole number"),
        (lambda folder: hpcrnot.scaling("quick", folder, 2), "ranks"),
        (lambda folder: hpcrnot.project_scaling("quick", latency=-1), "latency"),
        (lambda folder: hpcrnot.status(folder), "no such directory"),
        (lambda folder: hpcrnot.status(None), "directory"),
        (lambda folder: hpcrnot.plot(42), "source"),
        (lambda folder: hpcrnot.plot([]), "source"),
    ],
)
def test_bad_arguments_are_refused_by_their_python_names_and_nothing_is_written(tmp_path, call, cause):
    with pytest.raises(InputError, match=cause):
        call(tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_plot_gives_a_figure_that_a_notebook_shows(tmp_path):
    result = hpcrnot.run(trap(), tmp_path, observables=moments())
    figure = hpcrnot.plot([result, tmp_path], "mean")
    (axes,) = figure.axes
    assert [axes.get_ylabel(), len(axes.lines)] == ["mean (bohr)", 2]
    np.testing.assert_allclose(axes.lines[1].get_ydata(), -KICK * np.sin(result.time), atol=1e-6)
    assert figure._repr_png_().startswith(b"\x89PNG")
    spectrum = hpcrnot.plot(result, "spectrum", kind="Larmor", band=("100 eV", 1), axis="ev").axes[0]
    assert spectrum.get_xlim() == pytest.approx((27.211386, 100))
    for bad in ({"panels": "nothing"}, {"axis": "nm"}, {"band": 1}, {"scale": 2}, {"padding": 0}):
        with pytest.raises(InputError, match=next(iter(bad))):
            hpcrnot.plot(**{"source": result, "panels": "spectrum"} | bad)


@pytest.mark.parametrize("form", ["file", "dictionary"])
def test_a_scanned_job_need_not_be_whole_without_its_varied_key(tmp_path, form):
    (tmp_path / "job.toml").write_text('[grid]\npoints = 64\n[time]\nend = 1\n[method]\nname = "tdrnot"\n')
    job = tmp_path / "job.toml" if form == "file" else tomllib.loads((tmp_path / "job.toml").read_text())
    spread = hpcrnot.density_observable("spread", "bohr", lambda time, x, density: (x**2 * density).sum())
    found = hpcrnot.scan(job, tmp_path / "scan", {"method.orbitals": [1, 2]}, observables=[spread])
    last = [hpcrnot.open_result(point.directory).datasets["spread"].values[-1] for point in found.points]
    assert list(found.column("spread")) == last
    with pytest.raises(InputError, match="cannot name two"):
        hpcrnot.scan(job, tmp_path / "twice", {"method.orbitals": [1]}, observables=[spread, spread])


def test_damping_that_a_noisy_field_would_switch_off_gets_a_warning():
    time = np.linspace(0, 100, 1000)
    field = np.exp(-((time - 10) ** 2)) + 1e-5 * np.random.default_rng(0).normal(size=1000)
    with pytest.warns(UserWarning, match="pulse_end"):
        hpcrnot.spectrum(hpcrnot.Record(time, field, np.sin(time)), "larmor", damping=0.05)


@pytest.mark.parametrize("name", ["double", "population_0", "electrons_total", "status"])
def test_an_observable_may_not_take_the_name_of_a_scans_column(tmp_path, name):
    own = [hpcrnot.pair_observable(name, "1", np.cos, np.cos)]
    with pytest.raises(InputError, match=f"'{name}' is the name of a column"):
        hpcrnot.scan(trap(), tmp_path / "scan", {"pulse.kick": [0.1]}, observables=own)
    assert not (tmp_path / "scan").exists()


@pytest.mark.parametrize("call", [hpcrnot.record_of, hpcrnot.landmarks, lambda run: hpcrnot.compare(run, run)])
def test_a_path_in_place_of_a_result_gets_a_message(call):
    with pytest.raises(InputError, match="see open_result"):
        call("runs/quick")


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("helium_absorption", ["atom.dimensions=1", "absorber.width=5"]),
        ("quick", ["atom.dimensions=3"]),
        ("double_ionisation", ["photoelectrons.levels="]),
        ("ati", ["photoelectrons.levels="]),
    ],
)
def test_settings_give_one_job_whether_they_come_with_the_file_or_later(name, settings):
    later = hpcrnot.with_settings(name, settings)
    assert differences(later, hpcrnot.load_job(name, settings)) == []
    assert not later.photoelectrons.is_on
