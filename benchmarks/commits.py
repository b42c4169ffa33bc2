"""Running an earlier commit's qcns beside this checkout's, in the same environment."""

import io
import os
import subprocess
import sys
import sysconfig
import tarfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def export_commit(commit: str, folder: Path) -> bool:
    """Write the files of a commit into `folder`. Return False if git or the commit is missing."""
    command = ["git", "archive", commit]
    try:
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return False
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return True


def environment_for(checkout: Path) -> dict[str, str]:
    """The environment variables under which Python, and the command, use the qcns of `checkout`."""
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    variables = os.environ | {"PATH": path, "PYTHONPATH": str(checkout / "src")}
    command = [sys.executable, "-c", "import qcns; print(qcns.__file__)"]
    imported = subprocess.check_output(command, env=variables, text=True).strip()
    if not Path(imported).is_relative_to(checkout):
        sys.exit(f"Python imports {imported}, and not the qcns in {checkout}.")
    return variables
