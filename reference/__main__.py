"""Renew the reference values, and the tables and figures that the manual takes from them.

./run python -m reference runs the default config and examples/robustness.yaml. It then copies from
results/, so every value is one that the workflow made.
"""

import csv
import platform
import shutil
import subprocess
import sys
from importlib.metadata import version

from reference.files import COPIES, IMAGES, PAGES, ROOT, SWEEPS, VALUES
from reference.tables import with_current_tables

_PACKAGES = ("qcns", "numpy", "scipy", "numba", "snakemake")


def _write_versions() -> None:
    """Write versions.csv, with the versions of Python and of the packages that made the values."""
    rows = [("package", "version"), ("Python", platform.python_version())]
    rows += [(package, version(package)) for package in _PACKAGES]
    with (VALUES / "versions.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def main() -> None:
    """Run the workflow, and renew the reference values and the manual's tables and figures."""
    run = subprocess.run([sys.executable, "-m", "snakemake", "--configfile", SWEEPS], cwd=ROOT)
    if run.returncode:
        sys.exit("The workflow failed, so the reference values are left as they were.")
    for name, source in COPIES.items():
        shutil.copyfile(ROOT / "results" / source, VALUES / name)
    for name, source in IMAGES.items():
        shutil.copyfile(ROOT / "results/figures" / source, ROOT / "docs/images" / name)
    _write_versions()
    for page in PAGES:
        page.write_text(with_current_tables(page.read_text("utf-8")), "utf-8")
    print("Renewed. Read the changes with git diff, and check that the text still fits the tables.")


if __name__ == "__main__":
    main()
