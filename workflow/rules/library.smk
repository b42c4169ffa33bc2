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
    sys.exit(f"qcns: error: {reason}")  # Snakemake would follow an exception with a traceback


def show_warning(text):
    if workflow.is_main_process:  # and not once more in each cluster job
        print(f"qcns: warning: {text}", file=sys.stderr)


def own_library():
    """The library that came with these rules, in a checkout or in a wheel. None if they are alone."""
    folder = ROOT.parent if ROOT.name == "_workflow" else ROOT / "src/qcns"
    return folder.resolve() if (folder / "__init__.py").is_file() else None


def prefer_the_checkout():
    """Put a checkout's library before any installed copy, here and in the jobs."""
    source = ROOT / "src"
    if (source / "qcns").is_dir():
        sys.path.insert(0, str(source))
        paths = [str(source), os.getenv("PYTHONPATH")]
        os.environ.update(PYTHONPATH=os.pathsep.join(filter(None, paths)))


def tie_bytecode_to_content():
    """Have Python check a checkout's bytecode by the source's hash, and not by its size and date.

    An edit that keeps both would otherwise be planned as new code, and then run as the old.
    """
    by_hash = py_compile.PycInvalidationMode.CHECKED_HASH
    for cached in [*ROOT.glob("src/qcns/**/*.pyc"), *ROOT.glob("scripts/**/*.pyc")]:
        with suppress(OSError, ValueError, py_compile.PyCompileError):
            is_by_date = cached.read_bytes()[4:8] == bytes(4)  # the flags of PEP 552
            if is_by_date:
                source = importlib.util.source_from_cache(cached)
                cached.unlink()  # it may be another Python's, which this one cannot compile
                py_compile.compile(source, doraise=True, invalidation_mode=by_hash)


def missing_packages():
    if Version(snakemake.__version__) < Version(OLDEST_SNAKEMAKE):
        return [f"Snakemake {OLDEST_SNAKEMAKE} or later"]
    needed = ["qcns", *PLANNING_PACKAGES]
    if not workflow.deployment_settings.deployment_method:  # which brings the jobs' own packages
        needed += JOB_PACKAGES
    return [name for name in needed if importlib.util.find_spec(name) is None]


def require_packages():
    if missing := missing_packages():
        checkout = str(ROOT) if (ROOT / "pyproject.toml").is_file() else "path/to/qcns"
        installer = [sys.executable, "-m", "pip", "install"]
        if importlib.util.find_spec("pip") is None:  # as in the environments that uv makes
            installer = ["uv", "pip", "install", "--python", sys.executable]
        command = shlex.join([*installer, "--editable", checkout])
        refuse(f"this Python lacks {', '.join(missing)}. Install what qcns needs with: {command}")


def have_same_code(library, other):
    def sources(folder):
        paths = (path.relative_to(folder) for path in folder.rglob("*.py"))
        return {x: (folder / x).read_bytes() for x in paths if x.parts[0] != "_workflow"}

    return library == other or sources(library) == sources(other)


def require_one_copy():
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
