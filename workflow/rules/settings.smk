# Check the config, and keep the stamps that decide which stages run again.

import gc
import shlex
import sys
from pathlib import Path

from qcns.config.schema import FAMILIES, MEASUREMENT_NAME
from qcns.errors import InputError
from qcns.pipeline.resources import demands
from qcns.pipeline.selection import FIGURES
from qcns.pipeline.stamps import prepare_stamps, stamp, trigger
from qcns.pipeline.start import check_counts, checked_plan
from qcns.simulation.scenarios import NAME_PATTERN

gc.set_threshold(100_000)  # a large sweep spends a fifth of its planning on collections otherwise

SCRIPTS = Path(workflow.basedir, "scripts")
# No two jobs write one file, and HDF5's locks fail on many shared file systems.
RUN = "HDF5_USE_FILE_LOCKING=FALSE " + shlex.join(
    [sys.executable, "-Pm", "qcns.pipeline.runner", str(SCRIPTS)]
)

try:
    given = workflow.config_settings
    PLAN = checked_plan(Path(workflow.basedir), given.configfiles, given.config)
    WANTED = {}
    if workflow.is_main_process:
        check_counts(PLAN)
        WANTED = prepare_stamps(PLAN.stages(), SCRIPTS)
except InputError as error:
    sys.exit(f"qcns: error: {error}")  # Snakemake would follow an exception with a traceback

config.update(PLAN.settings)  # for the report
DEMAND = demands(
    PLAN, retries=bool(workflow.execution_settings and workflow.execution_settings.retries)
)


wildcard_constraints:
    family="|".join(FAMILIES),
    scenario=NAME_PATTERN,
    batch=r"\d+-\d+",
    part=r"\d+of\d+",
    name=MEASUREMENT_NAME,


def scenario_files(folder, scenarios):
    return [f"results/{folder}/{f}/{name}.nc" for f in PLAN.families for name in scenarios]


rule record_settings:
    input:
        trigger("{stage}"),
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
