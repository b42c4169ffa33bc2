# Make sure that the rules run with their own copy of qcns, and that its packages are there.
# Nothing here may import qcns, which may be missing or of another version.

import importlib.util
import os
import py_compile
import shlex
import sys
from contextlib import suppress
from pathlib import Path

import snakemake
from packaging.version import Version

OLDEST_SNAKEMAKE = "9.27"
PLANNING_PACKAGES = ["netCDF4", "numpy", "pydantic", "tqdm", "yaml"]
JOB_PACKAGES = ["matplotlib", "numba", "scipy", "xarray"]


def refuse(reason):
    """Stop the run with an error message of one line."""
    sys.exit(f"qcns: error: {reason}")  # Snakemake would follow an exception with a traceback


def show_warning(text):
    """Print a warning on the user's terminal."""
    if workflow.is_main_process:  # and not once more in each cluster job
        print(f"qcns: warning: {text}", file=sys.stderr)


def own_library():
    """The folder of the qcns library that came with the rules, or None if none came with them."""
    is_in_wheel = ROOT.name == "_workflow"
    folder = ROOT.parent if is_in_wheel else ROOT / "src/qcns"
    return folder.resolve() if (folder / "__init__.py").is_file() else None


def prefer_the_checkout():
    """Make Snakemake and its jobs import qcns from the checkout, before any installed copy."""
    source = ROOT / "src"
    if (source / "qcns").is_dir():
        sys.path.insert(0, str(source))
        paths = [str(source)]
        inherited = os.getenv("PYTHONPATH")
        if inherited:
            paths.append(inherited)
        os.environ.update(PYTHONPATH=os.pathsep.join(paths))


def tie_bytecode_to_content():
    """Have Python check a checkout's bytecode by the source's hash, and not by its size and date.

    An edit that keeps both would otherwise be planned as new code, and then run as the old.
    """
    by_hash = py_compile.PycInvalidationMode.CHECKED_HASH
    for cached in [*ROOT.glob("src/qcns/**/*.pyc"), *ROOT.glob("scripts/**/*.pyc")]:
        with suppress(OSError, ValueError, py_compile.PyCompileError):
            flags = cached.read_bytes()[4:8]  # in the header that PEP 552 defines
            is_by_date = flags == bytes(4)
            if is_by_date:
                source = importlib.util.source_from_cache(cached)
                cached.unlink()  # it may be another Python's, which this one cannot compile
                py_compile.compile(source, doraise=True, invalidation_mode=by_hash)


def missing_packages():
    """The names of the packages that the workflow needs, and that this Python lacks."""
    if Version(snakemake.__version__) < Version(OLDEST_SNAKEMAKE):
        return [f"Snakemake {OLDEST_SNAKEMAKE} or later"]
    needed = ["qcns", *PLANNING_PACKAGES]
    if not workflow.deployment_settings.deployment_method:  # which brings the jobs' own packages
        needed += JOB_PACKAGES
    return [name for name in needed if importlib.util.find_spec(name) is None]


def require_packages():
    """Stop if the workflow lacks a package, and give the command that installs it."""
    missing = missing_packages()
    if not missing:
        return
    checkout = str(ROOT) if (ROOT / "pyproject.toml").is_file() else "path/to/qcns"
    installer = [sys.executable, "-m", "pip", "install"]
    if importlib.util.find_spec("pip") is None:  # as in the environments that uv makes
        installer = ["uv", "pip", "install", "--python", sys.executable]
    command = shlex.join([*installer, "--editable", checkout])
    refuse(f"this Python lacks {', '.join(missing)}. Install what qcns needs with: {command}")


def python_sources(library):
    """The content of each Python file of a copy of the qcns library, by its path in that copy."""
    sources = {}
    for path in library.rglob("*.py"):
        relative_path = path.relative_to(library)
        if relative_path.parts[0] != "_workflow":
            sources[relative_path] = path.read_bytes()
    return sources


def have_same_code(library, other):
    """Whether two folders hold identical copies of the qcns library."""
    return library == other or python_sources(library) == python_sources(other)


def require_one_copy():
    """Stop if Python imports a qcns that differs from the one that came with the rules.

    Warn if the current folder is a checkout with yet another version.
    """
    own = own_library()
    imported = Path(importlib.util.find_spec("qcns").origin).parent.resolve()
    if own is None:
        show_warning(f"the rules in {ROOT} have no library of their own, and use {imported}.")
    elif not have_same_code(own, imported):
        refuse(
            f"the rules in {ROOT} belong to the qcns in {own}, but Python has loaded another "
            f"copy, {imported}. Install the copy whose rules you run, with pip's --editable."
        )
    nearby = Path("src/qcns").resolve()
    if (nearby / "__init__.py").is_file() and not have_same_code(nearby, imported):
        show_warning(
            f"this run uses the qcns in {imported}, which differs from the one in {nearby}. To use "
            "that one, run snakemake here, or install it with: pip install --editable ."
        )


prefer_the_checkout()
if workflow.is_main_process:
    tie_bytecode_to_content()
require_packages()
require_one_copy()
