"""The examples of the manual run, page by page, as a user would paste them."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from hpcrnot.job.bundled import bundled_jobs
from tests.launch import ENVIRONMENT, ROOT, hpcrnot, run

README, TUTORIALS = ROOT / "README.md", sorted(ROOT.glob("docs/tutorial*.md"))
NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e[+-]\d+)?")
DURATION = re.compile(rf"{NUMBER.pattern} (?:ms|s)\b")


def blocks(page):
    """The language and the text of each."""
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def examples(page, language="python"):
    return "\n".join(text for own, text in blocks(page) if own == language)


def shell(script, folder, **variables):
    """What it prints, on both streams."""
    environment = ENVIRONMENT | {"PATH": f"{Path(sys.executable).parent}:{ENVIRONMENT['PATH']}"} | variables
    del environment["HPCRNOT_RANKS"]  # as a user has it
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    done = subprocess.run(["bash", "-ec", script], cwd=folder, env=environment, text=True, timeout=1500, **streams)
    assert done.returncode == 0, done.stdout
    return done.stdout


def is_same_line(shown, printed):
    """But for durations, and for round-off in the last digits of a fraction."""
    lines = [DURATION.sub("", " ".join(line.split())) for line in (shown, printed)]
    return NUMBER.split(lines[0]) == NUMBER.split(lines[1]) and all(map(is_same_number, *map(NUMBER.findall, lines)))


def is_same_number(shown, printed):
    digits = len(shown.partition("e")[0].replace(".", "").lstrip("0"))
    share = 0 if shown.isdigit() else max(10.0 ** (1 - digits), 1e-4 if "e" in shown else 1e-7)
    return float(printed) == pytest.approx(float(shown), rel=share, abs=0)


PAGES = [page for page in [README, *sorted(ROOT.glob("docs/*.md"))] if examples(page)]


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if page not in TUTORIALS], ids=lambda page: page.name)
def test_a_pages_python_examples_run(page, tmp_path):
    if "runs/quick" in examples(page):  # the run that the manual has every user start with
        hpcrnot("run", "quick", cwd=tmp_path)
    done = run("-c", examples(page), cwd=tmp_path)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.name)
def test_each_step_of_a_tutorial_prints_what_it_shows(page, tmp_path):
    assert {language for language, _ in blocks(page)} == {"toml", "sh", "python", "text"}
    printed = ""
    for language, text in blocks(page):
        if language == "toml":
            (tmp_path / re.search(r"Save this as `(.*?)`", page.read_text())[1]).write_text(text)
        elif language == "text":
            rest = iter(printed.splitlines())
            for shown in filter("…".__ne__, text.splitlines()):
                assert any(is_same_line(shown, line) for line in rest), f"{shown}\nis not in\n{printed}"
        else:
            printed = shell(text if language == "sh" else f"python - <<'END'\n{text}END", tmp_path)


@pytest.mark.slow
def test_the_readmes_shell_examples_run(tmp_path):
    """`make run` is cut short. `make test` is left to .ci/run, since it is what starts tests."""
    if not (ROOT / ".venv/installed").exists():
        pytest.skip("needs `make env`")
    for name in ("Makefile", "setup.cfg", ".venv"):
        (tmp_path / name).symlink_to(ROOT / name)
    script, left_out = re.subn(r"^make test\b.*\n", "", examples(README, "sh"), flags=re.MULTILINE)
    assert left_out == 1
    shell(script, tmp_path, MAKEFLAGS=r"OPTIONS=--set\ time.end=4")
    assert (tmp_path / "runs/hhg/overview.png").exists()
    assert (tmp_path / "both.png").exists()


def test_examples_use_nothing_private():
    assert ROOT / "docs/python.md" in PAGES
    assert not [page.name for page in PAGES if re.search(r"(from|import) hpcrnot\.", examples(page))]


def test_the_gallery_has_every_bundled_job():
    shown = re.findall(r"^hpcrnot (?:run|scan) (\w+)", examples(ROOT / "docs/gallery.md", "sh"), re.MULTILINE)
    assert set(shown) == set(bundled_jobs())
