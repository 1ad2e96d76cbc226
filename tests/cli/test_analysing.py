"""The commands spectrum, plot, compare, lines and harmonics."""

import io
import json
import shutil
from functools import partial

import numpy as np
import pytest

from hpcrnot.cli.main import main
from hpcrnot.job.reading import job_from_dict
from hpcrnot.job.spectrum import SpectrumSettings
from hpcrnot.parallel.world import World
from hpcrnot.simulation.run import run_job
from hpcrnot.storage.result_file import open_result
from tests.analysis.runs import command as in_this_process
from tests.launch import hpcrnot

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # the box is too small for the physics

BOX = {"grid": {"points": 48, "spacing": 0.5}, "fft": {"planner": "estimate"}}
PULSE = {"pulse": {"omega": 0.2, "intensity": 1e14, "cycles": 2}}
JOBS = {
    "pulse": PULSE | {"time": {"end": 64, "step": 0.05}},
    "finer": PULSE | {"time": {"end": 80, "step": 0.05, "sample": 0.1}, "output": {"occupations": 3}},
    "kick": {"pulse": {"kick": 1e-3}, "time": {"end": 150}, "spectrum": {"kind": "linear", "damping": 0.01}},
    "dark": {"time": {"end": 2}},
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    for name, tables in JOBS.items():
        run_job(job_from_dict(BOX | tables), folder / name, World())
    for name, time in (("stopped", 40), ("begun", 0)):
        run_job(job_from_dict(BOX | JOBS["pulse"]), folder / name, World(), stop_at=time)
    return folder


@pytest.fixture
def command(runs):
    return partial(in_this_process, cwd=runs)


def table(text):
    return np.genfromtxt(io.StringIO(text), delimiter=",", names=True)


def test_spectrum_is_the_sum_over_the_stored_series(command, runs, tmp_path):
    options = "--kind", "larmor", "--damping", "0.5 eV", "--form", "acceleration"
    command("spectrum", "pulse", *options, "--csv", tmp_path / "new" / "s.csv")
    found, result = table((tmp_path / "new" / "s.csv").read_text()), open_result(runs / "pulse")
    assert found.dtype.names == ("omega", "value", "energy_ev", "order", "doubtful")
    damped = result.acceleration * np.exp(-0.5 / 27.211386 * np.clip(result.time - 20 * np.pi, 0, None))
    expected = abs(0.2 * np.exp(1j * np.outer(found["omega"], result.time)) @ damped) ** 2 / (2 * np.pi)
    np.testing.assert_allclose(found["value"], expected, rtol=1e-5)
    np.testing.assert_allclose(found["order"] * 0.2, found["energy_ev"] / 27.211386)


def test_spectrum_takes_its_defaults_from_the_job(command):
    default = command("spectrum", "kick").stdout
    assert default == command("spectrum", "kick", "--kind", "linear", "--damping", "0.01").stdout
    assert default != command("spectrum", "kick", "--damping", "0").stdout


@pytest.mark.slow
def test_spectrum_is_printed_once_under_mpi(command, runs):
    assert hpcrnot("spectrum", runs / "kick", ranks=2).stdout == command("spectrum", "kick").stdout


def test_spectra_that_cannot_mean_much_get_a_warning(command):
    assert "fade" in command("spectrum", "kick", "--window", "hann").stderr
    assert "window" not in command("spectrum", "kick", "--window", "fade").stderr
    assert "no field" in command("spectrum", "dark", "--kind", "cross-section").stderr


def test_unfinished_run_is_analysed_and_called_unfinished(command, tmp_path):
    for words in (["spectrum"], ["harmonics"], ["plot", "--panel", "norm", "--out", tmp_path / "p.svg"]):
        assert "unfinished: it has reached t = 40 of 64" in command(*words, "stopped").stderr
    assert "unfinished" in (tmp_path / "p.svg").read_text()


def test_compare_is_blind_to_sampling_and_length(command):
    printed = command("compare", "finer", "stopped", "pulse", "--reference", "pulse", "--json")
    rows = json.loads(printed.stdout)
    assert [(row["run"], row["until"]) for row in rows] == [("finer", 64), ("stopped", 40), ("pulse", 64)]
    assert max(max(row["relative"].values()) for row in rows) < 1e-7
    assert "differ in length" in printed.stderr
    assert "physics" not in printed.stderr


def test_compare_integrates_squared_differences_and_warns_of_other_physics(command, runs):
    printed = command("compare", "dark", "--reference", "pulse", "--json")
    (row,), result = json.loads(printed.stdout), open_result(runs / "pulse")
    assert row["acceleration"] == pytest.approx(0.2 * np.sum(result.acceleration[:11] ** 2), rel=1e-6)
    assert "different physics: pulse.omega" in printed.stderr
    assert f"{row['density']:.3e}" in command("compare", "dark", "--reference", "pulse").stdout


def test_lines_shows_the_first_resonance_with_and_without_the_damping(command):
    line = json.loads(command("lines", "kick", "--band", "16eV", "20eV", "--json").stdout)["lines"][0]
    assert line["position"] == pytest.approx(0.683, abs=0.01)
    assert line["damped_width"] - line["width"] == pytest.approx(0.02)
    assert f"{line['position']:.8f}" in command("lines", "kick", "--band", "20eV", "16eV").stdout


def test_harmonics_gives_yields_and_cut_off_laws(command, runs, tmp_path):
    found = json.loads(command("harmonics", "pulse", "--json", "--csv", tmp_path / "h.csv").stdout)
    result, up = open_result(runs / "pulse"), 1e14 / 3.50944758e16 / 0.2**2 / 4
    returning = found["cutoffs"]["3.17 Up + Ip"] - (result.ion_energy - result.ground_energy)
    assert 2.4 * up < returning < 3.17 * up  # two cycles fall short of the law for a steady wave
    assert (found["kind"], np.argmax(found["yields"])) == ("nonlinear", 0)
    assert len(np.loadtxt(tmp_path / "h.csv", delimiter=",", skiprows=1)) == len(found["orders"]) == 78
    assert "3.17 Up + Ip(ion) at order" in command("harmonics", "pulse").stdout


@pytest.mark.parametrize("options", [[], ["--kind", "response"], ["--window", "hann"]])
def test_the_panel_of_harmonics_shows_the_yields_of_the_command(command, monkeypatch, options):
    figures = []
    monkeypatch.setattr("hpcrnot.plotting.style.save", lambda figure, _: figures.append(figure))
    command("plot", "pulse", "--panel", "harmonics", "--band", "0", "9", *options)
    yields = json.loads(command("harmonics", "pulse", "--json", *options).stdout)["yields"]
    orders, drawn = figures[0].axes[0].lines[0].get_data()
    assert len(orders) > 5
    np.testing.assert_allclose(drawn, np.abs(yields)[orders.round().astype(int) - 1], rtol=1e-12)


def test_the_panel_of_phases_shows_those_of_the_command_for_a_named_probe(command, monkeypatch):
    figures, options = [], ["--probe", "10,30", "--damping", "0.05"]
    monkeypatch.setattr("hpcrnot.plotting.style.save", lambda figure, _: figures.append(figure))
    command("plot", "pulse", "--panel", "phases", *options)
    phases = json.loads(command("harmonics", "pulse", "--json", *options).stdout)["phases"]
    np.testing.assert_allclose(figures[0].axes[0].lines[0].get_ydata(), phases[::2], atol=1e-12)


def test_resume_stores_new_spectrum_settings_in_a_finished_run(command, runs, tmp_path):
    copy = shutil.copytree(runs / "kick", tmp_path / "kick")
    assert "spectrum.window" in command("resume", copy, "--set", "spectrum.window=fade").stderr
    assert command("spectrum", copy).stdout == command("spectrum", "kick", "--window", "fade").stdout
    command("resume", copy, "--set", "spectrum.damping=0.02")
    command("resume", copy, "--set", "time.end=151")
    assert open_result(copy).job.spectrum == SpectrumSettings(kind="linear", damping=0.02, window="fade")


@pytest.mark.parametrize("name", ["finer", "kick", "dark", "begun"])
@pytest.mark.slow
def test_every_kind_of_run_has_an_overview(command, runs, name):
    assert command("plot", name).stdout.strip() == f"{name}/overview.png"
    assert (runs / name / "overview.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_run_names_stay_text_in_an_overlay(command, runs, tmp_path):
    names = [r"$\frac{$", "_a"]
    copies = [shutil.copytree(runs / "pulse", tmp_path / name) for name in names]
    command("plot", *copies, "--panel", "harmonics", "--panel", "density", "--out", tmp_path / "both.pdf")
    assert (tmp_path / "both.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("spectrum nowhere", "no such directory"),
        ("spectrum begun", "begun: a spectrum needs at least 2 samples"),
        ("spectrum pulse --damping nan", "--damping"),
        ("spectrum pulse --damping=-1", "negative"),
        ("spectrum pulse --padding 0", "padding"),
        ("spectrum pulse --csv pulse/result.h5", "--csv"),
        ("spectrum pulse --csv pulse", "is a directory"),
        ("spectrum pulse --csv pulse/result.h5/a.csv", "not a directory"),
        ("plot pulse --out a.gif", ".png, .pdf, .svg"),
        ("plot pulse --panel occupations", "output.occupations"),
        ("plot kick --axis order", "carrier"),
        ("plot pulse --band 1 1", "--band"),
        ("plot pulse --band 20 30", "π/sample"),
        ("lines pulse --band 0.5 1", "time.free"),
        ("harmonics kick", "carrier"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(command, runs, words, cause):
    before = {path: path.stat().st_mtime_ns for path in runs.rglob("*")}
    assert cause in command(*words.split(), expect=2).stderr
    assert before == {path: path.stat().st_mtime_ns for path in runs.rglob("*")}


def test_harmonics_of_a_job_that_did_not_ask_for_them_come_with_a_warning_of_too_little_room(tmp_path, capsys):
    tables = BOX | PULSE | {"absorber": {"width": 8.5}, "time": {"end": 8}}  # free up to 2.6 quiver radii
    run_job(job_from_dict(tables), tmp_path, World())
    for kind, is_warned in (("response", False), ("nonlinear", True)):
        assert main(["spectrum", str(tmp_path), "--kind", kind]) == 0
        assert ("single harmonics may be off" in capsys.readouterr().err) == is_warned
