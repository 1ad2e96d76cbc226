"""Which source files a function's machine code can depend on, and a digest of them.

Machine code has its callees, their intrinsics and all their constants built in. Each of those reached the function
by an import, so its sources are its own file and all that this imports from the package, directly or not. Imports
that serve only annotations do not count.
"""

import ast
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

import psutil
import xxhash

_ANNOTATIONS = ("annotation", "returns")  # the fields of a node that hold one


@dataclass(frozen=True)
class SourceFile:
    path: Path
    digest: bytes
    imports: frozenset[str]
    modified: float
    read_at: float

    def is_as_imported(self) -> bool:
        """False after an edit or an upgrade under a running process, which may hold the old code or the new."""
        edited_before_reading = psutil.Process().create_time() <= self.modified <= self.read_at
        return not edited_before_reading and self.path.stat().st_mtime == self.modified


@dataclass(frozen=True)
class Sources:
    top: Path  # the folder of the outermost package
    files: tuple[SourceFile, ...]  # the function's own comes first

    @property
    def digest(self) -> str:
        return xxhash.xxh3_128_hexdigest(b"".join(file.digest for file in self.files))

    def are_as_imported(self) -> bool:
        return all(file.is_as_imported() for file in self.files)


def sources_of(function: Callable) -> Sources:
    """Each file is read once in a process. Raises an error if the function's module is not a source file."""
    name, path = function.__module__, Path(function.__code__.co_filename).absolute()
    root = path.parents[name.count(".") + (path.name == "__init__.py")]
    package = name.partition(".")[0]
    if _find(root, name) != path:
        raise FileNotFoundError(f"{path} is not the source of {name}")

    files: dict[str, SourceFile] = {}
    waiting = [name]
    while waiting:
        name = waiting.pop()
        if name not in files and name.partition(".")[0] == package and (found := _find(root, name)):
            files[name] = _read(found, name)
            waiting.extend(sorted(files[name].imports))
    return Sources(root / package if (root / package).is_dir() else root, tuple(files.values()))


@cache
def _find(root: Path, name: str) -> Path | None:
    """The file of a module, or None for a name that is no module. Unlike `find_spec`, this imports nothing."""
    parent = name.rpartition(".")[0]
    if parent and (above := _find(root, parent)) and above.name != "__init__.py":
        return None  # a name within a module, for which the file system need not be asked
    stem = root.joinpath(*name.split("."))
    return next((path for path in (stem / "__init__.py", stem.with_suffix(".py")) if path.is_file()), None)


@cache
def _read(path: Path, name: str) -> SourceFile:
    text = path.read_bytes()
    package = name if path.name == "__init__.py" else name.rpartition(".")[0]
    imports = imported_names(text, package)
    return SourceFile(path, xxhash.xxh3_128_digest(text), imports, path.stat().st_mtime, time.time())


def imported_names(source: bytes, package: str) -> frozenset[str]:
    """Full dotted names, of modules or not. What is imported only to annotate with is left out."""
    imports: list[tuple[str, str]] = []
    in_annotations: set[str] = set()
    in_code: set[str] = set()

    def visit(node: ast.AST, used: set[str]) -> None:
        match node:
            case ast.Name(id=name):
                used.add(name)
            case ast.Import() | ast.ImportFrom():
                imports.extend(_bindings(node, package))
            case ast.If(test=ast.Name(id="TYPE_CHECKING"), orelse=statements):
                for statement in statements:
                    visit(statement, used)
            case _:
                annotations = [getattr(node, field, None) for field in _ANNOTATIONS]
                for child in ast.iter_child_nodes(node):
                    visit(child, in_annotations if child in annotations else used)

    visit(ast.parse(source), in_code)
    # A name that is used nowhere stays: it is there to be passed on, or for what its import registers with numba.
    only_types = in_annotations - in_code
    return frozenset(origin for name, origin in imports if name not in only_types)


def _bindings(statement: ast.Import | ast.ImportFrom, package: str) -> Iterator[tuple[str, str]]:
    """Each name that the statement binds, paired with everything that can be reached through it."""
    for alias in statement.names:
        if isinstance(statement, ast.ImportFrom):
            module = resolve_name("." * statement.level + (statement.module or ""), package)
            yield alias.asname or alias.name, module
            yield alias.asname or alias.name, f"{module}.{alias.name}"
        elif alias.asname:
            yield alias.asname, alias.name
        else:  # `import a.b.c` binds a, and gives the use of a and a.b too
            parts = alias.name.split(".")
            for count in range(1, len(parts) + 1):
                yield parts[0], ".".join(parts[:count])
