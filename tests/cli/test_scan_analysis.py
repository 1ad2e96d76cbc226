"""The analysing commands on a scan's directory, finished or not."""

import csv
import json
import shutil

import numpy as np
import pytest

import hpcrnot
from hpcrnot.job.units import TIME_FS
from hpcrnot.studies.scan.values import parse_values
from tests import launch
from tests.analysis.runs import command, naming, quietly, with_warnings

JOB = """
grid = {points = 48, spacing = 0.5}
absorber = {width = 5}
time = {end = 300, sample = 0.5}
spectrum = {kind = "optical-density", column_density = 1e15, window = "fade"}
[[pulse]]
omega = 0.7
intensity = 1e10
cycles = 3
peak = 100
[[pulse]]
omega = 0.2
intensity = 1e12
envelope = "gaussian"
fwhm = 20
peak = 100
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("delays")
    (folder / "job.toml").write_text(JOB)
    command("scan", "job.toml", "--vary", "pulse.1.peak=70:130:30", "--out", "scan", cwd=folder)
    command("run", "job.toml", "--set", "pulse.1.intensity=0", "--out", "alone", cwd=folder)
    return folder


def rows_of(path):
    with path.open(newline="") as stream:
        return list(csv.DictReader(stream))


def test_a_reopened_scan_has_the_delays_between_the_peaks(folder):
    scan = hpcrnot.open_scan(folder / "scan")
    assert scan.complete and scan.column("peak_delay") == pytest.approx([30, 0, -30], abs=1e-4)
    assert [float(row["norm"]) for row in rows_of(folder / "scan/scan.csv")] == pytest.approx(scan.column("norm"))


@pytest.mark.slow
def test_two_ranks_scan_the_same_range(folder):
    launch.hpcrnot("scan", "job.toml", "--vary", "pulse.1.peak=70:130:30", "--out", "shared", cwd=folder, ranks=2)
    shared, alone = (hpcrnot.open_scan(folder / name) for name in ("shared", "scan"))
    assert shared.complete and shared.column("peak_delay") == pytest.approx([30, 0, -30], abs=1e-4)
    assert [float(row["norm"]) for row in rows_of(folder / "shared/scan.csv")] == pytest.approx(alone.column("norm"))


def test_a_scans_spectra_are_those_of_its_points(folder):
    command("spectrum", "scan", "--reference", "alone", "--csv", "map.csv", cwd=folder)
    table = [row for row in rows_of(folder / "map.csv") if row["pulse.1.peak"] == "130"]
    point, alone = (hpcrnot.open_result(folder / name) for name in ("scan/pulse.1.peak=130", "alone"))
    expected = quietly(hpcrnot.spectrum, point, reference=alone)
    np.testing.assert_allclose([float(row["value"]) for row in table], expected.value, rtol=1e-9)
    assert float(table[0]["peak_delay"]) == pytest.approx(-30)


@pytest.mark.parametrize(
    "words", [["spectrum"], ["harmonics"], ["lines", "--band", 0.6, 0.75], ["bursts", "--orders", 3, 5]]
)
def test_each_command_gives_an_entry_for_each_point(folder, words):
    found = json.loads(command(words[0], "scan", *words[1:], "--json", cwd=folder).stdout)
    assert [entry["point"]["pulse.1.peak"] for entry in found] == ["70", "100", "130"]


@pytest.mark.slow
def test_points_that_end_at_different_times_after_their_probes_are_warned_of(folder):
    assert "different times" not in command("spectrum", "scan", cwd=folder).stderr
    said = with_warnings(
        hpcrnot.scan, hpcrnot.load_job(folder / "job.toml"), folder / "probes", {"pulse.0.peak": "70:130:60"}
    )[1]
    assert naming(said, "different times after their probes")
    assert "different times" in command("spectrum", "probes", cwd=folder).stderr
    assert not naming(with_warnings(hpcrnot.plot, folder / "probes", damping=0.05)[1], "different times")


def test_the_picture_lies_over_the_delay(folder):
    axes = quietly(hpcrnot.plot, folder / "scan", "spectrum", reference=folder / "alone").axes[0]
    assert "delay" in axes.get_xlabel() and axes.get_xlim() == pytest.approx((-45 * TIME_FS, 45 * TIME_FS))


def test_an_unfinished_scan_is_shown_as_far_as_it_goes(folder, tmp_path):
    shutil.copytree(folder / "scan", scan := tmp_path / "scan")
    shutil.rmtree(scan / "pulse.1.peak=100")
    status = json.loads(command("status", scan, "--json").stdout)
    assert [point["status"] for point in status["points"]] == ["finished", "unfinished", "finished"]
    assert "2 finished, 1 unfinished" in command("status", scan).stdout
    assert "only 2 of its 3 points" in command("plot", scan).stderr and (scan / "overview.png").exists()
    assert "photoelectrons: the job has no such table" in command("electrons", scan, expect=2).stderr


def test_the_table_is_current_while_the_scan_runs(tmp_path, monkeypatch):
    from hpcrnot.studies.scan import groups, progress

    seen, run_job = [], groups.run_job

    def watched(*arguments, **options):
        seen.append([row["status"] for row in rows_of(tmp_path / "scan.csv")])
        return run_job(*arguments, **options)

    monkeypatch.setattr(groups, "run_job", watched)
    monkeypatch.setattr(progress, "_SHARE_OF_TIME", 1.0)
    hpcrnot.scan({"grid": {"points": 64}, "time": {"end": 1}}, tmp_path, {"atom.nuclear_charge": [2, 3]})
    assert seen == [["unfinished", "unfinished"], ["finished", "unfinished"]]


def test_a_scan_whose_folder_is_taken_over_leaves_it_alone(tmp_path, monkeypatch):
    from hpcrnot.studies.scan import groups

    folder, run_job = tmp_path / "scan", groups.run_job

    def then_moved(*arguments, **options):
        outcome = run_job(*arguments, **options)
        folder.rename(tmp_path / "moved")
        (folder / "another").mkdir(parents=True)
        return outcome

    monkeypatch.setattr(groups, "run_job", then_moved)
    with pytest.raises(hpcrnot.RunError, match="was moved"):
        hpcrnot.scan({"grid": {"points": 64}, "time": {"end": 1}}, folder, {"atom.nuclear_charge": [2, 3]})
    assert list(folder.iterdir()) == [folder / "another"]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("pulse.delay=0:0.3:0.1", ["0", "0.1", "0.2", "0.3"]),
        ("pulse.cep=-0.2:0.25:0.2,7", ["-0.2", "0", "0.2", "7"]),
        ("pulse.peak=9 fs:5 fs:-2 fs", ["9fs", "7fs", "5fs"]),
        ("pulse.peak=6:8:1fs", ["6fs", "7fs", "8fs"]),
        ("pulse.intensity=1e14:3e14:1e14", ["1e14", "2e14", "3e14"]),
        ("checkpoint.every=01:30:00", ["01:30:00"]),
        ("pulse.file=a:b:c", ["a:b:c"]),
    ],
)
def test_a_range_is_written_out(text, values):
    assert list(parse_values([text]).values()) == [values]


@pytest.mark.parametrize("text", ["0:5", "0:5:0", "0:5:-1", "0:1:1e-9", "0fs:500as:1fs", "300:8fs:10"])
def test_a_bad_range_is_refused(text):
    with pytest.raises(hpcrnot.InputError, match=r"vary: pulse\.delay"):
        parse_values([f"pulse.delay={text}"])
