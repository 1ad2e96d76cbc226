import csv
import json
import os
import shlex
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest

from hpcrnot import check as hpcrnot_check
from hpcrnot.cli.main import main
from hpcrnot.errors import RunError
from hpcrnot.job.reading import load_job
from hpcrnot.simulation import memory
from hpcrnot.studies.scaling import measuring
from hpcrnot.studies.scaling.study import Measurement, Study, open_study
from hpcrnot.studies.scaling.summary import columns_for
from tests.cluster.private_slurm import wait_for
from tests.launch import ENVIRONMENT, command, hpcrnot

SMALL = ["quick", "--set", "grid.points=66", "--set", "fft.planner=estimate", "--seconds", "0.01"]
ORBITALS = ["--set", "method.name=tdrnot", "--set", "method.orbitals=2"]
SHARES = ("fft", "local", "communication", "io")


def table(path):
    rows = list(csv.DictReader(path.read_text().splitlines()))
    return {name: np.array([float(row[name]) for row in rows]) for name in rows[0]}


def measured(seconds, work=1.0, writing=0.0, oversubscribed=False):
    return Measurement(100, None, work, seconds, 0.5, 0.3, 0.2, writing, 10**8, 2e8, oversubscribed)


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(*words, expect=0):
        assert main(list(map(str, words))) == expect
        return capsys.readouterr()

    return call


def test_speed_up_and_efficiency_refer_to_the_fewest_ranks_and_count_added_work():
    columns = columns_for(
        {8: measured([3.0], work=3.0, writing=1.0), 2: measured([9.0, 2.0, 1.0]), 4: measured([1.25])}, {}
    )
    assert columns["ranks"].tolist() == [2, 4, 8]
    assert columns["speed_up"] == pytest.approx([1, 1.6, 2])
    assert columns["efficiency"] == pytest.approx([1, 0.8, 0.5])
    assert [columns[share][2] for share in SHARES] == pytest.approx([0.375, 0.225, 0.15, 0.25])


def test_weak_scaling_grows_the_grid_or_the_orbitals_as_a_root(tmp_path):
    def jobs(*settings):
        study = Study(tmp_path, load_job("hhg", settings), [2, 4, 8], True, 1, 1.0)
        return [(job.grid.points, job.method.orbitals) for job in map(study.job_for, study.ranks)]

    assert jobs() == [(500, None), (720, None), (1000, None)]
    assert jobs("method.name=tdrnot", "method.orbitals=8", "atom.spin=triplet") == [(500, 8), (500, 12), (500, 16)]


@pytest.mark.slow
def test_a_study_launches_its_points_and_marks_those_that_outnumber_the_cores(tmp_path):
    launcher = [command(ranks=2)[0]]
    if confined := hasattr(os, "sched_getaffinity"):
        launcher = ["taskset", "-c", str(min(os.sched_getaffinity(0))), *launcher]
    done = hpcrnot(
        *("scaling", *SMALL, "--ranks", "2,1", "--repeats", 2, "--launcher", shlex.join(launcher)),
        cwd=tmp_path,
        env={"OMPI_MCA_hwloc_base_binding_policy": "none", "PRTE_MCA_hwloc_default_binding_policy": "none"},
    )
    folder = tmp_path / "runs/quick_scaling"
    names = ["ranks-1.json", "ranks-2.json", "scaling.csv", "scaling.png", "study.json"]
    assert sorted(path.name for path in folder.iterdir()) == names
    columns = table(folder / "scaling.csv")
    assert columns["ranks"].tolist() == [1, 2]
    assert sum(columns[share] for share in SHARES) == pytest.approx(1)
    assert all(columns[share][1] > 0 for share in SHARES)
    assert (columns["memory_bytes"] > 5e7).all()
    checked = hpcrnot_check(load_job("quick", SMALL[2:5:2]), probe=False)
    with_checkpoints = checked.steps * columns["step_seconds"] / (1 - columns["io"])
    assert columns["least_run_seconds"] == pytest.approx(with_checkpoints)
    assert columns["most_core_hours"] == pytest.approx(with_checkpoints * [1, 2] / 3600)
    assert columns["node_bytes"] == pytest.approx(columns["peak_bytes"] * [1, 2] + checked.series_bytes)
    assert columns["nodes"].tolist() == columns["fits"].tolist() == [1, 1]
    assert "core-hours" in done.stdout
    assert len(json.loads((folder / "ranks-2.json").read_text())["seconds"]) == 2
    if confined:
        assert columns["oversubscribed"].tolist() == [0, 1]
        assert "\n2*" in done.stdout


@pytest.mark.slow
def test_under_a_launcher_a_study_uses_the_ranks_at_hand(tmp_path):
    done = hpcrnot("scaling", *SMALL, *ORBITALS, "--ranks", "1,2", "--weak", "--out", tmp_path, ranks=3)
    assert done.stdout.count("weak scaling, TDRNOT") == 1
    assert table(tmp_path / "scaling.csv")["orbitals"].tolist() == [2, 3]
    refused = hpcrnot("scaling", *SMALL, "--ranks", "1,4", "--out", tmp_path / "new", ranks=2, expect=2)
    assert refused.stderr.count("the launcher started 2") == 1


@pytest.mark.slow
def test_batch_scripts_keep_odd_text_as_text_and_are_collected_later(call, tmp_path):
    folder = tmp_path / "it's $(touch x) `touch y`\n#SBATCH %j"
    launcher = tmp_path / "one rank; touch z"
    launcher.write_text('#!/bin/sh\n[ "$1" = "a b" ] && shift 3 && exec "$@"\n')
    launcher.chmod(0o700)
    options = ["--launcher", shlex.join([str(launcher), "a b"]), "--ranks-per-node", 32]
    printed = call("scaling", *SMALL, "--ranks", "1,48", "--out", folder, "--batch", *options).out
    assert shlex.split(printed) == ["sbatch", str(folder / "ranks-1.sh"), "sbatch", str(folder / "ranks-48.sh")]
    head = (folder / "ranks-48.sh").read_text().partition("set -eu")[0]
    assert all(f"#SBATCH {option}\n" in head for option in ("--ntasks=48", "--nodes=2", "--ntasks-per-node=32"))
    assert "#SBATCH --hint=nomultithread\n" in head
    assert "none of the study's points" in call("scaling", "--collect", folder, expect=2).err

    subprocess.run([folder / "ranks-1.sh"], env=ENVIRONMENT, timeout=240, check=True)
    assert "no measurement for --ranks 48" in call("scaling", "--collect", folder).err
    assert table(folder / "scaling.csv")["ranks"].tolist() == [1]
    assert set(tmp_path.iterdir()) == {folder, launcher}


def test_a_study_is_replaced_only_on_request_and_spares_other_files(call, tmp_path):
    words = ["scaling", *SMALL, "--ranks", "2", "--out", tmp_path, "--batch"]
    call(*words)
    assert "the study is for 2 ranks" in call("scaling", "--measure", tmp_path, expect=2).err
    open_study(tmp_path).store(2, measured([1.0]))
    (tmp_path / "ranks-notes.json").touch()
    assert "holds a study already" in call(*words, expect=2).err
    assert open_study(tmp_path).measurements() == {2: measured([1.0])}
    call(*words, "--overwrite")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["ranks-2.sh", "ranks-notes.json", "study.json"]


def test_ranks_of_a_replaced_study_store_nothing_in_its_successor(call, tmp_path):
    words = ["scaling", *SMALL, "--ranks", "2", "--out", tmp_path, "--batch"]
    call(*words)
    earlier = open_study(tmp_path)
    (tmp_path / ".checkpoint-left").mkdir()
    call(*words, "--overwrite")
    with pytest.raises(RunError, match="was replaced"):
        earlier.store(2, measured([1.0]))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["ranks-2.sh", "study.json"]


def test_a_study_that_is_replaced_while_it_runs_launches_no_more(call, tmp_path):
    replace = shlex.join([sys.executable, "-m", "hpcrnot", "scaling", "quick", "--ranks=2", "--batch", "--overwrite"])
    launcher = shlex.join(["sh", "-c", f"echo >> launches; {replace}"])
    assert "was replaced" in call("scaling", *SMALL, "--ranks", "1,2", "--launcher", launcher, expect=1).err
    assert (tmp_path / "launches").read_text() == "\n"


@pytest.mark.slow
@pytest.mark.parametrize(("number", "wrapped"), [("SIGTERM", False), ("SIGHUP", True), ("SIGINT", True)])
def test_a_signal_to_a_study_ends_its_ranks(tmp_path, number, wrapped):
    launcher = [*wrapped * ["sh", "-c", '"$@"; exit', "wrapper"], command(ranks=2)[0]]
    words = [*SMALL, "--seconds", 100, "--ranks", "2,3", "--launcher", shlex.join(launcher), "--out", tmp_path]
    # The tests may have been started with these signals ignored, as under nohup.
    start = "import signal as s; s.signal(s.SIGHUP, s.SIG_DFL); s.signal(s.SIGINT, s.default_int_handler)\n"
    study = psutil.Popen(command("-c", f"{start}import hpcrnot.__main__", "scaling", *words), env=ENVIRONMENT)
    family = []

    def is_alive(process):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    try:
        wait_for("the ranks", lambda: sum("python" in one.name() for one in study.children(recursive=True)) == 2, 120)
        family = study.children(recursive=True)
        study.send_signal(signal.Signals[number])
        assert study.wait(60) == (1 if number == "SIGINT" else -signal.Signals[number])
        assert not list(filter(is_alive, family))
    finally:
        for process in filter(is_alive, [study, *family]):
            process.kill()


def test_a_point_that_does_not_fit_is_marked_among_those_of_an_older_version(call, tmp_path, monkeypatch):
    call("scaling", *SMALL, "--ranks", "1,2", "--out", tmp_path, "--batch")
    plan = json.loads((tmp_path / "study.json").read_text())
    del plan["identity"]
    (tmp_path / "study.json").write_text(json.dumps(plan | {"format": 1}))
    for module in (measuring, memory):
        monkeypatch.setattr(module, "node_memory", lambda: 10**8)
    assert "and it has 100 MB" in call("scaling", "--measure", tmp_path, expect=2).err
    assert "does not fit in memory on 1" in call("scaling", "--collect", tmp_path, expect=2).err
    open_study(tmp_path).store(2, measured([1.0]))
    assert call("scaling", "--collect", tmp_path).out.splitlines()[-1].endswith("does not fit")
    columns = table(tmp_path / "scaling.csv")
    np.testing.assert_equal([columns["fits"], columns["step_seconds"]], [[0, np.nan], [np.nan, 1]])
    assert columns["node_bytes"][0] > 2e8


def test_points_that_fail_are_all_tried_and_named(call):
    errors = call("scaling", *SMALL, "--ranks", "1,2", "--launcher", "false", expect=1).err
    assert errors.count("ended with exit code 1") == 2
    assert "failed for ranks 1,2" in errors


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("quick", "--ranks: is missing"),
        ("--ranks 1", "JOB: is missing"),
        ("quick --ranks 1,0", "whole number"),
        ("quick --ranks 1,two", "whole number"),
        ("quick --ranks 1 --seconds nan", "--seconds"),
        ("quick --ranks 1,129 --batch", "128 points cannot be shared"),
        ("quick --ranks 1,200 --batch --weak --set method.name=tdrnot --set method.orbitals=6", "85 orbitals"),
        ("quick --ranks 1 --launcher no-such-launcher", "no program"),
        ("quick --ranks 1 --latency 3", "--latency: has no meaning"),
        ("quick --project --node-memory 0", "--node-memory"),
        ("quick --project --weak", "--weak: has no meaning"),
        ("--collect .", "holds no scaling study"),
    ],
)
def test_bad_usage_is_refused_before_anything_is_written(call, tmp_path, words, cause):
    assert cause in call("scaling", *words.split(), expect=2).err
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_projection_covers_all_solvers_and_uses_the_network_given(call, tmp_path):
    printed = call("scaling", *SMALL, "--project", "--latency", 1e6, "--ranks-per-node", 1, "--out", tmp_path).out
    assert printed.startswith("A projection, not a measurement")
    columns = table(tmp_path / "projection.csv")
    assert set(columns["orbitals"][columns["ranks"] == 1024]) == {0, 4, 6}
    assert np.array_equal(columns["ion_levels"] == 4, columns["orbitals"] == 4)
    # A second for each message: 2 in an exact step, 22 in TDRNOT's and 9 in close coupling's, and a third of a
    # sample's 2 or 4.
    two = (columns["ranks"] == 2) & (columns["points"] == 66)
    assert (columns["step_seconds"] * columns["communication"])[two] == pytest.approx(
        [2 + 2 / 3, 22 + 4 / 3, 9 + 4 / 3], rel=1e-4
    )
    assert (columns["worthwhile"] == (columns["ranks"] == 1)).all()
    assert (tmp_path / "projection.png").stat().st_size > 10_000


def test_check_estimates_a_run_and_names_a_solver_and_ranks_unless_told_not_to(call):
    def rows(*words):
        return {line[:20].strip(): line for line in call("check", "quick", *words).out.splitlines()}

    found = rows("--set", "time.end=1e5", *ORBITALS)
    assert " to " in found["run time"]
    assert "exact TDSE would take about" in found["solver"]
    assert "on this node" in found["ranks"]
    assert "one is enough" in rows("--set", "time.end=0")["ranks"]
    assert "run time" not in rows("--no-probe")
