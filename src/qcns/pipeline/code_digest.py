"""A digest of the code that a script runs: the script, and every module that it can import.

The digest follows what the code does. Comments, docstrings, layout, the version number of qcns and
the version of Python leave it as it is.
"""

import ast
import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from qcns.datasets.atomic import write_text
from qcns.errors import InputError

LIBRARY = Path(__file__).parents[1]
_CACHE = Path(".snakemake/qcns/parsed.json")
# Stands for an import whose target is only known when it runs, such as `qcns.plot`.
_ANY_MODULE = "*"
_NOT_PACKAGES = ("__pycache__", "_workflow")
_IMPORTERS = {"import_module", "__import__"}
# What the package's `__init__.py` declares for users. It changes nothing that a job computes.
_DECLARATIONS = {"__version__", "__all__", "_HOMES"}


class _Parsed(NamedTuple):
    """The digest of one file, and the full names of all that it imports."""

    digest: str
    imports: list[str]


class Code:
    """The scripts in the folder `scripts`, and the `library` that they import.

    Parsing would take longer than a small job, so what was parsed is cached by the file's content.
    """

    def __init__(self, scripts: Path, library: Path = LIBRARY) -> None:
        self._library = dict(_modules_in(library, "qcns."))
        self._files = dict(_modules_in(scripts, "")) | self._library
        self._parser = hashlib.sha256(Path(__file__).read_bytes()).hexdigest()
        self._digests: dict[str, str] = {}
        self._by_name: dict[str, _Parsed] = {}
        self._used: dict[str, _Parsed] = {}
        self._cached: dict[str, Any] = {}
        with suppress(OSError, ValueError):
            self._cached = json.loads(_CACHE.read_bytes())

    def digest(self, script: str) -> str:
        """The digest of a script, such as "simulate", and of all its `modules`."""
        if script not in self._digests:
            digests = {name: self._parsed(name).digest for name in sorted(self.modules(script))}
            self._digests[script] = hashlib.sha256(json.dumps(digests).encode()).hexdigest()
        return self._digests[script]

    def modules(self, script: str) -> set[str]:
        """The name of a script, and of each module of the project that it can import."""
        reached: set[str] = set()
        waiting = {script}
        while waiting:
            reached |= waiting
            imports = {name for module in waiting for name in self._parsed(module).imports}
            waiting = {module for name in imports for module in self._loaded_by(name)} - reached
        return reached

    def write_cache(self) -> None:
        """Keep what was parsed for the jobs, and for the next run."""
        if not self._used.keys() <= self._cached.keys():
            with suppress(InputError):  # the jobs then parse for themselves
                write_text(_CACHE, json.dumps(self._used))

    def _loaded_by(self, name: str) -> list[str]:
        """The modules that importing `name` runs, which include the packages around it."""
        parts = name.split(".")
        is_public_name = len(parts) == 2 and parts[0] == "qcns" and name not in self._files
        if name == _ANY_MODULE or (is_public_name and parts[1] not in _DECLARATIONS):
            return list(self._library)
        enclosing = (".".join(parts[:length]) for length in range(1, len(parts) + 1))
        return [module for module in enclosing if module in self._files]

    def _parsed(self, module: str) -> _Parsed:
        if module not in self._by_name:
            path = Path(self._files[module])
            source = path.read_bytes()
            key = hashlib.sha256(f"{self._parser} {module} {path.name}".encode() + source)
            cached = self._cached.get(key.hexdigest())
            parsed = _Parsed(*cached) if cached else _parse(source, path, module)
            self._by_name[module] = parsed
            self._used[key.hexdigest()] = parsed
        return self._by_name[module]


def _modules_in(folder: Path | str, prefix: str) -> Iterator[tuple[str, str]]:
    """The full name and the file of each module in a folder. Each name starts with `prefix`."""
    for entry in list(os.scandir(folder)):
        if entry.name.endswith(".py"):
            name = prefix + entry.name.removesuffix(".py")
            yield name.removesuffix(".__init__"), entry.path
        elif entry.is_dir() and entry.name not in _NOT_PACKAGES:
            yield from _modules_in(entry.path, f"{prefix}{entry.name}.")


def _parse(source: bytes, path: Path, module: str) -> _Parsed:
    try:
        tree = ast.parse(source, path)
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}. Mend the code.") from None
    tree = _WithoutInertCode(is_top_package=module == "qcns").visit(tree)
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    imports = set(_imports(tree, package))
    if module == "qcns":
        imports.discard(_ANY_MODULE)  # it loads a public name only for a module that asks for one
    return _Parsed(hashlib.sha256(json.dumps(_plain(tree)).encode()).hexdigest(), sorted(imports))


class _WithoutInertCode(ast.NodeTransformer):
    """Takes out the statements that cannot change a result."""

    def __init__(self, *, is_top_package: bool) -> None:
        self._inert_names = _DECLARATIONS if is_top_package else set()

    def visit_Expr(self, node: ast.Expr) -> Any:
        is_docstring = isinstance(node.value, ast.Constant)
        return None if is_docstring else node

    def visit_If(self, node: ast.If) -> Any:
        self.generic_visit(node)
        is_for_type_checkers = getattr(node.test, "id", "") == "TYPE_CHECKING"
        return node.orelse if is_for_type_checkers else node

    def visit_Assign(self, node: ast.Assign) -> Any:
        is_inert = getattr(node.targets[0], "id", "") in self._inert_names
        return None if is_inert else node


def _imports(tree: ast.AST, package: str) -> Iterator[str]:
    """The full name of all that a module of this `package` imports, in its functions too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                binds_qcns = alias.name == "qcns" or (
                    alias.name.startswith("qcns.") and not alias.asname
                )
                yield _ANY_MODULE if binds_qcns else alias.name
        elif isinstance(node, ast.ImportFrom):
            # One dot is the package itself, and each further dot is a step up from it.
            start = package.rsplit(".", node.level - 1)[0] if node.level else ""
            origin = ".".join(filter(None, [start, node.module]))
            yield from (f"{origin}.{alias.name}" for alias in node.names)
        elif getattr(node, "id", getattr(node, "attr", "")) in _IMPORTERS:
            yield _ANY_MODULE


def _plain(node: Any) -> Any:
    """A syntax tree as lists and mappings that are the same under every version of Python.

    `ast.dump` is not: each version adds fields, which stay empty in code that does not use them,
    and some versions put empty texts into f-strings.
    """
    if isinstance(node, list):
        return [_plain(item) for item in node]
    if not isinstance(node, ast.AST):
        return ascii(node)
    fields = dict(ast.iter_fields(node))
    if isinstance(node, ast.JoinedStr):
        fields["values"] = [part for part in node.values if getattr(part, "value", None) != ""]
    filled = {name: _plain(value) for name, value in fields.items() if value not in (None, [])}
    return [type(node).__name__, dict(sorted(filled.items()))]
