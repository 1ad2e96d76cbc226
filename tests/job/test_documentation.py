import re
import tomllib
from pathlib import Path

from hpcrnot.job.expression import CHOICES, FUNCTIONS
from hpcrnot.job.keys import KEYS
from hpcrnot.job.reading import job_from_dict

PAGE = (Path(__file__).parents[2] / "docs" / "job-file.md").read_text(encoding="utf-8")


def test_the_reference_names_every_key_and_function():
    keys = [(table, key) for table in KEYS.keys() - {"derived"} for key in KEYS[table]]
    assert [key for table, key in keys if not re.search(rf"`({table}\.)?{key}[` ]", PAGE)] == []
    assert [name for name in [*FUNCTIONS, *CHOICES] if f"  {name}" not in PAGE] == []


def test_the_examples_of_the_reference_are_valid_jobs():
    jobs = [job_from_dict(tomllib.loads(text)) for text in re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)]
    assert [len(job.pulses) for job in jobs] == [1, 2]
