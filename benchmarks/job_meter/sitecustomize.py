"""With this folder on PYTHONPATH, each Python process of a run reports its usage as it exits.

Snakemake's own benchmark files sample the memory every few seconds, and so miss a short peak.
"""

import atexit
import json
import os
import resource
import sys
from pathlib import Path


@atexit.register
def _report() -> None:
    usage = resource.getrusage(resource.RUSAGE_SELF)
    peak_mb = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    report = {"cpu": usage.ru_utime + usage.ru_stime, "peak_mb": peak_mb}
    job = getattr(sys.modules["__main__"], "snakemake", None)
    if hasattr(job, "rule"):
        asked = job.resources
        report |= {"rule": job.rule, "asked_mb": asked.mem_mb, "asked_minutes": asked.runtime}
    elif "snakemake.workflow" in sys.modules:
        report |= {"rule": ""}
    else:
        return
    with Path(os.environ["QCNS_JOB_REPORTS"]).open("a", encoding="utf-8") as file:
        print(json.dumps(report), file=file)
