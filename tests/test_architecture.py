"""The rules of docs/architecture.md that are not about imports, which `make lint` holds."""

import re

import pytest

from tests.launch import ROOT

PACKAGE = ROOT / "hpcrnot"
ABOVE_THE_SEAMS = ("analysis", "api", "cli", "observables", "plotting", "simulation", "storage", "studies")


def lines_with(pattern, *folders):
    files = [path for folder in folders for path in (PACKAGE / folder).rglob("*.py")]
    assert files
    lines = [(path, line) for path in files for line in path.read_text().splitlines()]
    return [f"{path.relative_to(PACKAGE)}: {line.strip()}" for path, line in lines if re.search(pattern, line)]


@pytest.mark.parametrize(
    "pattern",
    [
        r"job\.method\.(name|orbitals|equations)",
        r"[\"']td(se|rnot)[\"']",
        r"job\.grid\.[a-z]+[^`]*$",
        r"\.grid\.[xk]\b",
    ],
)
def test_nothing_above_the_seams_asks_for_the_solvers_name_or_the_grid(pattern):
    assert lines_with(pattern, *ABOVE_THE_SEAMS) == []


def test_tdrnot_knows_no_geometry():
    assert lines_with(r"\.grid\b|\bspacing\b|np\.fft|numerics\.fft", "tdrnot") == []


def test_the_page_names_every_part_and_no_file_that_is_gone():
    page = (ROOT / "docs" / "architecture.md").read_text()
    parts = [f"{path.name}/" if path.is_dir() else path.name for path in PACKAGE.iterdir() if path.name[0] != "_"]
    assert [part for part in parts if f"`{part}`" not in page and part != "py.typed"] == []
    files = [name for name in re.findall(r"`([\w/]+\.py)`", page) if "/" in name and "spread" not in name]
    assert [name for name in files if not (PACKAGE / name).exists() and not (ROOT / name).exists()] == []
