"""The library and the commands under the rules of Windows, which are imitated here."""

import os
import sys

from qcns.cli import main
from tests.released.test_version_2 import V2
from tests.workflow.runs import call

SCRIPT = """
import errno, fcntl, os, pathlib, sys, warnings
import psutil
import matplotlib.figure, pandas, xarray  # which have their own branches for Windows
from qcns.cli import main

real_fsync = os.fsync
def fsync(descriptor):
    if fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
        raise OSError(errno.EBADF, "Bad file descriptor")
    real_fsync(descriptor)
os.fsync = fsync

def refuse_open_files(event, arguments):
    if event in ("os.rename", "os.remove"):
        held = {file.path for file in psutil.Process().open_files()}
        if held & {os.path.abspath(x) for x in arguments[:2] if isinstance(x, str | os.PathLike)}:
            raise PermissionError(errno.EACCES, "The file is in use")
sys.addaudithook(refuse_open_files)
for name in ("fcntl", "resource", "pwd", "grp", "termios"):
    sys.modules[name] = None
for name in ("fork", "getuid", "symlink", "O_DIRECTORY"):
    delattr(os, name)
warnings.filterwarnings("error", category=EncodingWarning, module="qcns")

given = ["--waveforms", sys.argv[1] + "/awg/waveforms.nc"]
given += ["--measurements", sys.argv[1] + "/monday.csv"]
goal = "--max-frequency-hz 1e6 --bin-width-hz 5e5 --max-rabi-mhz 3 --level-per-hz 1e-10 --shots 1e6"
for words in 2 * [
    ["init", "--preset", "transmon"],
    ["plan", *goal.split(), "--out", "plan.nc"],
    ["export", "plan.nc", "--format", "openqasm", "--out", "out"],
    ["reconstruct", *given, "--out", "spectrum.nc"],
    ["fit", *given, "--out", "fit.yaml"],
]:
    assert main(words) == 0, words
"""


def test_the_commands_need_nothing_of_posix(tmp_path):
    command = [sys.executable, "-X", "warn_default_encoding", "-c", SCRIPT, V2]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    said = call(command, cwd=tmp_path, env=environment, encoding="cp1252")
    assert said.count("the model fits") == 2


def test_run_says_where_it_works(monkeypatch, capsys):
    monkeypatch.setattr(sys, "platform", "win32")
    assert main(["run"]) == 1
    assert "needs Linux, macOS or WSL" in capsys.readouterr().err
