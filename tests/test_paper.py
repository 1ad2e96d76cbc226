"""The small variant of the pipeline that reproduces the paper."""

import json
import signal
import subprocess

import pytest

from tests.launch import ENVIRONMENT, ROOT, command, run

FIGURES = ROOT / "jobs" / "paper" / "figures.py"


@pytest.mark.slow
def test_small_pipeline_goes_on_after_a_signal_and_finds_fano_lines_only_beyond_one_orbital(tmp_path):
    words = FIGURES, "--small", "--out", tmp_path
    with subprocess.Popen(command(*words), env=ENVIRONMENT, stderr=subprocess.PIPE, text=True) as first:
        next(line for line in first.stderr if "finished" in line)
        first.send_signal(signal.SIGTERM)
        first.communicate(timeout=120)
    assert first.returncode == 75
    assert not (tmp_path / "figures").exists()

    done = run(*words)
    assert done.returncode == 0, done.stderr
    pictures = {path.stem for path in (tmp_path / "figures").glob("*.png")}
    assert pictures == {"absorption", "fano", "fano_next", "harmonics", "harmonics_hann", "errors"}
    assert (tmp_path / "figures" / "claims.md").read_text(encoding="utf-8") == done.stdout
    tables = json.loads((tmp_path / "figures" / "claims.json").read_text())
    exact, one, two = tables[0]["rows"]
    assert (exact["lines"], one["lines"], two["lines"]) == (1, 0, 1)
    assert one["contrast"] < 0.01 < 0.5 < min(exact["contrast"], two["contrast"])
    assert 0.05 < two["shift of line 1"] < 0.09
    errors = [row["density"] for row in tables[-1]["rows"]]
    assert errors[0] > errors[1] > errors[2] > 0


@pytest.mark.slow
def test_pipeline_refuses_an_unknown_run_and_drawing_from_nothing(tmp_path):
    for words, cause in ((["--only", "hhg_n10"], "hhg_n10"), (["--draw-only"], "nothing is drawn")):
        done = run(FIGURES, *words, cwd=tmp_path)
        assert (done.returncode, cause in done.stderr) == (2, True)
    assert not list(tmp_path.iterdir())
