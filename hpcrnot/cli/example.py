"""`hpcrnot example`: the bundled jobs."""

import argparse
import difflib

from hpcrnot.api.terms import bundled_jobs
from hpcrnot.cli.options import print_table
from hpcrnot.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", nargs="?", help="print this job, to save and edit")


def run(arguments: argparse.Namespace) -> int:
    texts = {name: path.read_text(encoding="utf-8") for name, path in bundled_jobs().items()}
    if arguments.name is None:
        print_table((name, text.partition("\n")[0].lstrip("# ")) for name, text in texts.items())
        return 0
    name = arguments.name.lower().removesuffix(".toml")
    if name not in texts:
        nearest = difflib.get_close_matches(name, texts, n=1)
        hint = f"did you mean {nearest[0]}?" if nearest else f"there are {', '.join(texts)}"
        raise InputError(f"{arguments.name}: no bundled job has this name; {hint}")
    print(texts[name], end="")
    return 0
