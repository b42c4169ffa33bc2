"""What users would feel without the two hooks into Snakemake's private parts."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import Row, at_least, metered

_JOBS = 1200  # of a sweep with a few hundred scenarios
_SNAKEFILE = """
from qcns.pipeline.waking import keep_one_timer
rule all:
    input: expand("{{n}}.done", n=range({jobs}))
rule wait:
    output: "{{n}}.done"
    shell: "sleep 0.2; touch {{output}}"
onstart:
    {hook}
"""


def rows() -> Iterator[Row]:
    cpu = {}
    for hook in ("keep_one_timer(workflow.scheduler)", "pass"):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "Snakefile").write_text(_SNAKEFILE.format(jobs=_JOBS, hook=hook))
            cpu[hook] = metered([sys.executable, "-m", "snakemake", "-c2", "-q"], Path(folder)).cpu
    ours, theirs = cpu.values()
    work = f"Scheduling {_JOBS} short jobs, with one timer"
    yield at_least(1.5, work, f"{ours:.0f} s of CPU", f"without: {theirs:.0f} s", theirs / ours)

    lines = []
    config = Path(__file__).parents[1] / "tests/small.yaml"
    for more in ([], ["--printshellcmds"]):  # which turns the filter off
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "qcns", "run", "spectra", "--configfile", str(config)]
            said = subprocess.run([*command, *more], cwd=folder, capture_output=True, check=True)
            lines.append(said.stderr.count(b"\n"))
    work = "Lines that a small run prints"
    yield at_least(5, work, f"{lines[0]}", f"without the filter: {lines[1]}", lines[1] / lines[0])
