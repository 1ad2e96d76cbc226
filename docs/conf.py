"""Sphinx's settings for `make docs`. The pages are plain Markdown, so what only the site needs is added here."""

import re
from pathlib import Path

import hpcrnot

project, release, html_title = "hpcrnot", hpcrnot.__version__, "hpcrnot"
root_doc, include_patterns = "README", ["README.md", "docs/**.md"]
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
]
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
autodoc_typehints = "none"  # they name private types, and the docstrings say what is taken
default_role, smartquotes = "literal", False  # as in Markdown; smart quotes would also turn --set into –set
highlight_language = "none"
html_theme, html_show_copyright, html_copy_source = "furo", False, False

MADE_BY_USERS = ("Record", "Frames")  # other classes are only returned, and their constructors are private
PUBLIC_METHODS = {"Result": "to_xarray", "Scan": "column"}


def contents(readme: str) -> str:
    """The site's side bar, from the README's tables of pages and the headings above them."""
    trees = []
    for caption, table in re.findall(r"^### (.*)\n\n((?:\|.*\n)+)", readme, re.MULTILINE):
        pages = "\n".join(re.findall(r"^\| \[.*?\]\((docs/.*?)\.md\)", table, re.MULTILINE))
        trees.append(f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n")
    return "".join(trees)


def docstrings() -> str:
    sections = {"Functions": "", "Classes": ""}
    for name in sorted(set(hpcrnot.__all__) - {"__version__"}, key=str.lower):
        if name.islower():
            sections["Functions"] += f".. autofunction:: hpcrnot.{name}\n\n"
        else:
            members = f"   :members: {PUBLIC_METHODS[name]}\n" if name in PUBLIC_METHODS else ""
            sections["Classes"] += f".. autoclass:: hpcrnot.{name}{'' if name in MADE_BY_USERS else '()'}\n{members}\n"
    return "".join(f"\n## {title}\n\n```{{eval-rst}}\n{entries}```\n" for title, entries in sections.items())


def complete_page(app, name: str, source: list[str]) -> None:
    if name == root_doc:
        source[0] += contents(source[0])
    elif name == "docs/reference":
        source[0] += docstrings()
    elif name == "docs/figures/claims":  # only linked to
        source[0] = "---\norphan: true\n---\n" + source[0]


def as_restructured_text(app, kind: str, name: str, value: object, options: object, lines: list[str]) -> None:
    """Docstrings have bars for a modulus, and entries for several attributes at once, which Sphinx would misread."""
    text, heading, attributes = "\n".join(lines).replace("|", r"\|").partition("Attributes:\n")
    if heading:
        text += re.sub(r"^    ([\w, ]+): ", r"- **\1**: ", re.sub(r"\n {8}", " ", attributes), flags=re.MULTILINE)
    lines[:] = text.split("\n")


def add_front_page(app, error: Exception | None) -> None:
    if error is None:
        (Path(app.outdir) / "index.html").write_bytes((Path(app.outdir) / f"{root_doc}.html").read_bytes())


def setup(app) -> None:
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-docstring", as_restructured_text, priority=100)  # before Napoleon
    app.connect("build-finished", add_front_page)
