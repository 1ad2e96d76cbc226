import re
import tomllib
from pathlib import Path

from hpcrnot.job.expression import CHOICES, FUNCTIONS
from hpcrnot.job.keys import KEYS
from hpcrnot.job.offers import OFFERS, OPTIONS
from hpcrnot.job.reading import job_from_dict

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "job-file.md").read_text(encoding="utf-8")
RELEASED_SOLVERS = ("tdse", "tdrnot", "close-coupling")


def test_the_reference_names_every_key_and_function():
    keys = [(table, key) for table in KEYS.keys() - {"derived"} for key in KEYS[table]]
    assert [key for table, key in keys if not re.search(rf"`({table}\.)?{key}[` ]", PAGE)] == []
    assert [name for name in [*FUNCTIONS, *CHOICES] if f"  {name}" not in PAGE] == []


def test_the_examples_of_the_reference_are_valid_jobs():
    jobs = [job_from_dict(tomllib.loads(text)) for text in re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)]
    assert [(job.atom.dimensions, len(job.pulses)) for job in jobs] == [(1, 1), (3, 0), (1, 2)]


def test_the_manuals_table_says_what_each_released_solver_offers():
    section = (DOCS / "choosing.md").read_text(encoding="utf-8").split("## What each solver offers")[1].split("##")[0]
    header, _, *rows = [line[2:-2].split(" | ") for line in section.splitlines() if line.startswith("|")]
    shown = {
        (column, key): cell
        for _, keys, *cells in rows
        for key in re.findall(r"`(.*?)`", keys)
        for column, cell in zip(header[2:], cells, strict=True)
    }
    offers = {f"`{offer.name}` {offer.dimensions}D": offer for offer in OFFERS if offer.name in RELEASED_SOLVERS}
    keys = {key for offer in offers.values() for key in (*offer.options, *offer.keys)}
    assert shown == {
        (column, key): "yes" if key in (offer.options if key in OPTIONS else offer.keys) else "no"
        for column, offer in offers.items()
        for key in keys
    }
