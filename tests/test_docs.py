"""The Python examples of the manual run, page by page, as a user would paste them."""

import re

import pytest

from tests.launch import ROOT, hpcrnot, run


def examples(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE))


PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if examples(page)]


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_run(page, tmp_path):
    if "runs/quick" in examples(page):  # the run that the manual has every user start with
        hpcrnot("run", "quick", cwd=tmp_path)
    done = run("-c", examples(page), cwd=tmp_path)
    assert done.returncode == 0, done.stderr


def test_examples_use_nothing_private():
    assert ROOT / "docs/python.md" in PAGES
    assert not [page.name for page in PAGES if re.search(r"(from|import) hpcrnot\.", examples(page))]
