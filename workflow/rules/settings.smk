# Check the config, and keep the stamps that decide which stages run again.

import gc
import shlex
import shutil
import sys
from pathlib import Path

from qcns.config.loading import load_settings
from qcns.config.schema import FAMILIES, MEASUREMENT_NAME
from qcns.config.slices import ANALYTIC_FAMILIES
from qcns.errors import InputError, warnings_to
from qcns.paper.selection import SPECTRA_SHOWN, claimed, shown_in
from qcns.pipeline.job import SHARED
from qcns.pipeline.plan import Plan
from qcns.pipeline.stamps import SCRATCH, Stages, stamp
from qcns.simulation.scenarios import NAME_PATTERN

gc.set_threshold(100_000)  # a large sweep spends a fifth of its planning on collections otherwise

SCRIPTS = Path(workflow.basedir, "scripts")
ENVIRONMENT = [
    # No two jobs write one file, and HDF5's locks fail on many shared file systems.
    "HDF5_USE_FILE_LOCKING=FALSE",
    # glibc would grow to these itself. Until then, it gets each large temporary from the system.
    "MALLOC_MMAP_THRESHOLD_=33554432",
    "MALLOC_TRIM_THRESHOLD_=67108864",
]
PYTHON = shlex.join([*ENVIRONMENT, sys.executable, "-Pm", "qcns.pipeline.job", str(SCRIPTS)])
JOB = "{PYTHON} {log:q} {input:q} --output {output:q} --wildcards {wildcards:q}"

try:
    given, is_main = workflow.config_settings, workflow.is_main_process
    defaults = [x for x in (SCRIPTS.parent / "config.yaml", Path("config.yaml")) if x.exists()]
    with warnings_to(lambda text: is_main and print(f"qcns: warning: {text}", file=sys.stderr)):
        PLAN = Plan(load_settings([*defaults, *given.configfiles], given.config))
    retries = workflow.execution_settings and workflow.execution_settings.retries
    STAGES = Stages(SCRIPTS, PLAN, retries=bool(retries))
    for listed in PLAN.settings["measurements"].values() if is_main else []:
        from qcns.lab.counts import read_counts  # most runs have none, and need no NumPy here

        read_counts(listed["counts"], listed["select"])  # to find a slip before the simulations
    WANTED = STAGES.prepare_stamps() if is_main else {}
except InputError as error:
    sys.exit(f"qcns: error: {error}")  # Snakemake would follow an exception with a traceback
config.update(PLAN.settings)  # for the report


wildcard_constraints:
    family="|".join(FAMILIES),
    scenario=NAME_PATTERN,
    batch=r"\d+-\d+",
    part=r"\d+of\d+",
    name=MEASUREMENT_NAME,


def family_files(folder, names, families=PLAN.families):
    return [f"results/{folder}/{family}/{name}.nc" for family in families for name in names]


def reported(path, caption, category, **labels):
    return report(path, caption=f"../report/{caption}.rst", category=category, labels=labels)


rule record_settings:
    input:
        f"{SCRATCH}/{{stage}}.trigger",
    output:
        stamp("{stage}"),
    log:
        "results/logs/settings/{stage}.log",
    benchmark:
        "results/benchmarks/settings/{stage}.tsv"
    priority: 3
    localrule: True
    params:
        wanted=lambda wildcards: WANTED.get(wildcards.stage),
    shell:
        "cp -v {params.wanted:q} {output:q}.partial > {log:q} && mv {output:q}.partial {output:q}"
