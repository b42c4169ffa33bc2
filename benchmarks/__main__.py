"""./run python -m benchmarks [NAME...] prints a table, and fails if a target is missed."""

import os
import platform
import sys
from pathlib import Path

# One core: the libraries read these when they load.
os.environ.update(
    dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
)


def main(names: list[str]) -> int:
    from benchmarks import (
        curves,
        data_sets,
        decay,
        design,
        gates,
        hooks,
        lab,
        propagation,
        scaling,
        sweeps,
        workflow,
    )

    benchmarks = {
        "propagation": propagation.rows,
        "decay": decay.rows,
        "notebook": lab.notebook_rows,
        "reading": lab.reading_rows,
        "filters": design.filter_rows,
        "sequences": curves.peer_rows,
        "analysis": curves.analysis_rows,
        "sizes": data_sets.size_rows,
        "chip": data_sets.chip_rows,
        "bound": data_sets.bound_rows,
        "gates": gates.rows,
        "hooks": hooks.rows,
        "pruning": design.pruning_rows,
        "reproduction": workflow.reproduction_rows,
        "release": workflow.release_rows,
        "planning": workflow.planning_rows,
        "sweeps": sweeps.rows,
        "scaling": scaling.rows,
    }
    if set(names) - set(benchmarks):
        sys.exit(f"usage: python -m benchmarks [{' | '.join(benchmarks)}]...")
    print(f"{_processor()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Work | qcns | Against | Ratio | Target |\n|---|---|---|---|---|", flush=True)
    missed = False
    for name in names or benchmarks:
        for row in benchmarks[name]():
            print(row, flush=True)
            missed |= row.met is False
    return int(missed)


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(": ")[2] for line in lines if line.startswith("model name"))
    return next(names, platform.machine())


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
