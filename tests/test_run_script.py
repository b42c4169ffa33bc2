"""The script ./run, with stand-ins for the programs that build its environment."""

import os
import shutil
import subprocess
import sys

from tests.workflow.runs import ROOT

# It makes an environment slowly, and notes each one. The environment's own programs do nothing.
PYTHON = f"""#!/bin/sh
[ "$2" = venv ] || exec '{sys.executable}' "$@"
echo built >>builds
sleep 1
mkdir -p "$4/bin"
for program in python uv; do
    echo '#!/bin/sh' >"$4/bin/$program"
    chmod +x "$4/bin/$program"
done
"""


def test_two_first_calls_build_one_environment_and_then_run_side_by_side(tmp_path):
    shutil.copy(ROOT / "run", tmp_path)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    shutil.copytree(ROOT / "envs", tmp_path / "envs")
    (tmp_path / "python").write_text(PYTHON)
    (tmp_path / "python").chmod(0o755)
    os.mkfifo(tmp_path / "pipe")  # neither end opens until the other does
    environment = os.environ | {"PYTHON": str(tmp_path / "python")}

    calls = [
        subprocess.Popen(["./run", "sh", "-c", command], cwd=tmp_path, env=environment)
        for command in ("echo met >pipe", "cat pipe >heard")
    ]
    try:
        assert [call.wait(timeout=60) for call in calls] == [0, 0]
    finally:
        for call in calls:
            call.kill()
    assert (tmp_path / "builds").read_text() == "built\n"
    assert (tmp_path / "heard").read_text() == "met\n"
