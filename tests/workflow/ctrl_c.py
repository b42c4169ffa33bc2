"""Code that presses Ctrl-C at a moment that is too short to aim at from outside."""

AT_EXIT = "import atexit, signal; atexit.register(signal.raise_signal, signal.SIGINT)"
IN_A_TASK_OF_SNAKEMAKE = """
import os, signal, sys

def exists(path, usual_exists=os.path.exists):
    frame = sys._getframe()
    while frame and frame.f_code.co_name != "get_size":
        frame = frame.f_back
    if frame:
        os.path.exists = usual_exists
        signal.raise_signal(signal.SIGINT)
    return usual_exists(path)

os.path.exists = exists
"""
AS_A_LOCAL_THREAD_STARTS = """
import signal, threading, traceback

def start(thread, usual_start=threading.Thread.start):
    usual_start(thread)
    if any(frame.filename.endswith("executors/local.py") for frame in traceback.extract_stack()):
        signal.raise_signal(signal.SIGINT)

threading.Thread.start = start
"""
AS_A_SUBMISSION_LOADS = """
import os, signal, sys, time

if "submit" in sys.orig_argv:
    with open(os.path.join(os.path.dirname(__file__), "submitter"), "w") as file:
        file.write(str(os.getpid()))
    os.killpg(0, signal.SIGINT)
    time.sleep(600)
"""


def arrange(press, folder):
    """Return a PYTHONPATH with which every Python runs the code `press` as it starts."""
    (folder / "sitecustomize.py").write_text(press)
    return str(folder)
