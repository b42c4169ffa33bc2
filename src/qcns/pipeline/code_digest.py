"""A digest of the code that a script runs: the script, and every module that it can import.

The digest is a checksum of the syntax trees, so it follows what the code does. Comments,
docstrings, layout, the version number of qcns and the version of Python do not change it.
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
_IMPORT_FUNCTIONS = {"import_module", "__import__"}
# What the package's `__init__.py` declares for users. It changes nothing that a job computes.
_DECLARATIONS = {"__version__", "__all__", "_HOMES"}


class _Parsed(NamedTuple):
    """The checksum of one Python file's code, and the full names of all that the file imports."""

    digest: str
    imports: list[str]


class Code:
    """Computes a checksum of the code that each workflow script runs, to detect changes to it.

    `scripts` is the folder of the scripts, and `library` that of the package which they import.
    Parsing would take longer than a small job, so each parsed file is cached by its content.
    """

    def __init__(self, scripts: Path, library: Path = LIBRARY) -> None:
        self._library_files = dict(_modules_in(library, "qcns."))
        self._files = dict(_modules_in(scripts, "")) | self._library_files
        self._parser_checksum = _sha256(Path(__file__).read_bytes())
        self._script_digests: dict[str, str] = {}
        self._parsed_by_module: dict[str, _Parsed] = {}
        self._parsed_by_cache_key: dict[str, _Parsed] = {}
        self._stored_cache: dict[str, Any] = {}
        with suppress(OSError, ValueError):
            self._stored_cache = json.loads(_CACHE.read_bytes())

    def digest(self, script: str) -> str:
        """One checksum for a script, such as "simulate", and every module that it can import."""
        if script not in self._script_digests:
            modules = sorted(self.modules(script))
            digests = {module: self._parsed(module).digest for module in modules}
            self._script_digests[script] = _sha256(json.dumps(digests).encode())
        return self._script_digests[script]

    def modules(self, script: str) -> set[str]:
        """The names of a script and of each module of the project that the script can import."""
        reached = {script}
        unvisited = [script]
        while unvisited:
            module = unvisited.pop()
            for name in self._parsed(module).imports:
                new_modules = set(self._modules_loaded_by(name)) - reached
                reached |= new_modules
                unvisited.extend(new_modules)
        return reached

    def write_cache(self) -> None:
        """Store each Python file's checksum and imports, so that later jobs need not parse it."""
        if self._parsed_by_cache_key.keys() <= self._stored_cache.keys():
            return
        with suppress(InputError):  # the jobs then parse for themselves
            write_text(_CACHE, json.dumps(self._parsed_by_cache_key))

    def _modules_loaded_by(self, name: str) -> list[str]:
        """The project's modules that an import of `name` runs, with the packages around them."""
        parts = name.split(".")
        # A public name, such as `qcns.plot`, is loaded on demand from any module of the library.
        is_in_top_package = len(parts) == 2 and parts[0] == "qcns"
        is_public_name = (
            is_in_top_package and name not in self._files and parts[1] not in _DECLARATIONS
        )
        if name == _ANY_MODULE or is_public_name:
            return list(self._library_files)
        enclosing = [".".join(parts[:length]) for length in range(1, len(parts) + 1)]
        return [module for module in enclosing if module in self._files]

    def _parsed(self, module: str) -> _Parsed:
        """The checksum of a `module`'s code and its imports, from the cache if it is unchanged."""
        if module in self._parsed_by_module:
            return self._parsed_by_module[module]
        path = Path(self._files[module])
        source = path.read_bytes()
        key = _sha256(f"{self._parser_checksum} {module} {path.name}".encode() + source)
        stored = self._stored_cache.get(key)
        parsed = _Parsed(*stored) if stored else _parse(source, path, module)
        self._parsed_by_module[module] = parsed
        self._parsed_by_cache_key[key] = parsed
        return parsed


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _modules_in(folder: Path | str, prefix: str) -> Iterator[tuple[str, str]]:
    """The full name and the file of each module in a folder. Each name starts with `prefix`."""
    for entry in list(os.scandir(folder)):
        if entry.name.endswith(".py"):
            name = prefix + entry.name.removesuffix(".py")
            yield name.removesuffix(".__init__"), entry.path
        elif entry.is_dir() and entry.name not in _NOT_PACKAGES:
            yield from _modules_in(entry.path, f"{prefix}{entry.name}.")


def _parse(source: bytes, path: Path, module: str) -> _Parsed:
    """Return the checksum of a Python module's code, and the names that the module imports.

    `source` is the content of the file `path`, and `module` is its full name. Comments, docstrings
    and layout do not change the checksum.
    """
    try:
        tree = ast.parse(source, path)
    except SyntaxError as error:
        raise InputError(
            f"{path}, line {error.lineno}: {error.msg}. This Python file of the workflow has a "
            "syntax error. Correct it, and run again."
        ) from None
    is_top_package = module == "qcns"
    tree = _WithoutInertCode(is_top_package=is_top_package).visit(tree)

    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    imports = set(_imports(tree, package))
    if is_top_package:
        imports.discard(_ANY_MODULE)  # it loads a public name only for a module that asks for one
    digest = _sha256(json.dumps(_portable_tree(tree)).encode())
    return _Parsed(digest, sorted(imports))


class _WithoutInertCode(ast.NodeTransformer):
    """Removes from a syntax tree the statements that cannot change a result, before a checksum.

    They are docstrings, `if TYPE_CHECKING` blocks, and the version number and the lists of public
    names in `qcns/__init__.py`.
    """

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
    """The full name of all that a module's syntax `tree` imports, inside its functions too.

    Relative imports start from `package`.
    """
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield _ANY_MODULE if _binds_qcns(alias) else alias.name
        elif isinstance(node, ast.ImportFrom):
            origin = _absolute_origin(node, package)
            for alias in node.names:
                yield f"{origin}.{alias.name}"
        elif _names_import_function(node):
            yield _ANY_MODULE


def _binds_qcns(alias: ast.alias) -> bool:
    """Whether an `import` statement gives access to the package `qcns`, and so to any module."""
    if alias.name == "qcns":
        return True
    return alias.name.startswith("qcns.") and not alias.asname


def _absolute_origin(node: ast.ImportFrom, package: str) -> str:
    """The full name of X in the statement `from X import ...`, in a module of `package`."""
    parts = []
    if node.level:
        # One dot is the package itself, and each further dot is a step up from it.
        parts.append(package.rsplit(".", node.level - 1)[0])
    if node.module:
        parts.append(node.module)
    return ".".join(part for part in parts if part)


def _names_import_function(node: ast.AST) -> bool:
    """Whether a node of a syntax tree names `import_module` or `__import__`."""
    if isinstance(node, ast.Name):
        return node.id in _IMPORT_FUNCTIONS
    return isinstance(node, ast.Attribute) and node.attr in _IMPORT_FUNCTIONS


def _portable_tree(node: Any) -> Any:
    """A syntax tree as lists and mappings that are equal under every version of Python.

    The result of `ast.dump` is not: each version adds fields, which stay empty in code that does
    not use them, and some versions put empty texts into f-strings.
    """
    if isinstance(node, list):
        return [_portable_tree(item) for item in node]
    if not isinstance(node, ast.AST):
        return ascii(node)
    fields = dict(ast.iter_fields(node))
    if isinstance(node, ast.JoinedStr):
        fields["values"] = [part for part in node.values if getattr(part, "value", None) != ""]
    filled = {}
    for name in sorted(fields):
        if fields[name] not in (None, []):
            filled[name] = _portable_tree(fields[name])
    return [type(node).__name__, filled]
