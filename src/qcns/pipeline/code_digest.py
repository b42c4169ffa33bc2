"""A digest of a script and of every qcns module that it can reach."""

import ast
import functools
import hashlib
from collections.abc import Iterator
from pathlib import Path

_SOURCE_ROOT = Path(__file__).parents[2]


def code_digest(script: Path) -> str:
    """Changes when the code does, and not when its files are moved, copied or touched."""
    reached, waiting = set(), {script}
    while waiting:
        reached |= waiting
        waiting = {module for path in waiting for module in _read(path)[1]} - reached
    return hashlib.sha256(b"".join(sorted(_read(path)[0] for path in reached))).hexdigest()


@functools.cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """The digest of one file, and the files that it imports."""
    source = path.read_bytes()
    names = [name for name in _imports(ast.parse(source, path)) if name.split(".")[0] == "qcns"]
    stems = [_SOURCE_ROOT.joinpath(*name.split(".")) for name in names]
    files = [file for stem in stems for file in (stem.with_suffix(".py"), stem / "__init__.py")]
    return hashlib.sha256(source).digest(), [file for file in files if file.is_file()]


def _imports(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom) and node.module:
        yield node.module
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif not (isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            if not isinstance(child, ast.expr):
                yield from _imports(child)
