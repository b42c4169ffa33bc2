"""`python -m qcns.pipeline.runner SCRIPT ARGUMENT...` runs the `main(job)` of a workflow script."""

import gc
import json
import logging
import os
import runpy
import sys
import time

from qcns.errors import InputError

log = logging.getLogger("qcns")


def run(script: str, arguments: list[str]) -> int:
    """Return the exit code. What the user can mend is reported without a traceback."""
    started = time.monotonic()
    gc.disable()  # imports make many objects and no garbage, so collecting only costs time
    from qcns.pipeline.job import Job

    job = Job(arguments)
    _start_log(job["log"], job["output"])
    try:
        main = runpy.run_path(script)["main"]
        gc.freeze()
        gc.set_threshold(100_000)
        gc.enable()
        job.read_stamps()
        main(job)
    except InputError as error:
        log.error("%s", error)
    except MemoryError:
        log.error("Out of memory. Ask for more, or lower the samples or frequencies in the config.")
    except Exception:
        log.exception("This is a fault in qcns.")
    else:
        log.debug(
            "written in %.2f s, with %s", time.monotonic() - started, json.dumps(job.settings)
        )
        return 0
    return 1


def _start_log(path: str, output: str) -> None:
    logging.raiseExceptions = False  # on a full disk, the error about the output is the useful one
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.INFO)
    handlers: list[logging.Handler] = [terminal]
    try:
        handlers.append(logging.FileHandler(path, "w", encoding="utf-8"))
    except OSError as error:
        print(f"{path}: cannot be written: {error.strerror}.", file=sys.stderr)
    for handler in handlers:
        handler.setFormatter(logging.Formatter(f"%(levelname)s for {output}: %(message)s"))
        log.addHandler(handler)
    log.setLevel(logging.DEBUG)


if __name__ == "__main__":
    code = run(sys.argv[1], sys.argv[2:])
    logging.shutdown()
    os._exit(code)  # every file is closed, and taking the interpreter apart is slow
