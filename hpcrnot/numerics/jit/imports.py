"""What a module imports for its work, read from its text."""

import ast
from collections.abc import Iterator
from importlib.util import resolve_name

_ANNOTATIONS = ("annotation", "returns")  # the fields of a node that hold one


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
