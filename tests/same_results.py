"""Check that this checkout gives the same results as an earlier commit, to rounding.

    ./run python -m tests.same_results COMMIT FOLDER [--curves FILE KEY]...

Both versions run the default workflow, its sweeps, the presets, the manual's pages, the other
examples, and any decay curves of your own. The files that they wrote are compared, and so is what
the pages and the examples printed. FOLDER keeps the files, and a later call uses the earlier
commit's again.
"""

import argparse
import base64
import importlib.util
import re
import shlex
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import nbclient
import nbformat
import numpy as np
from matplotlib.image import imread
from netCDF4 import Dataset

from benchmarks.commits import ROOT, environment_for, export_commit

ROUNDING = 1e-9  # relative to the value, or to the largest value of its variable if that is larger
PRESETS = ("transmon", "ion", "spin", "nv")
STACKS = ("laboneq", "pulser", "qiskit")
NUMBER = re.compile(r"\d+\.?\d*(?:e[-+]?\d+)?")
# These record when and where a run took place, or the code that it ran.
NOT_RESULTS = re.compile(r"(^|/)(\.|(logs?|benchmarks|settings)/)|report\.html$|\.pdf$")
# A workflow prints its progress in an order that changes from run to run.
QUIET_RUNS = """
qcns() { if [ "$1" = run ]; then command qcns "$@" > /dev/null 2>&1; else command qcns "$@"; fi; }
"""


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def python_command(code):
    return f"python -c {shlex.quote(code)}"


def shell_scripts(earlier, curves):
    """The shell script of each case, by its name. The pages are those of the earlier commit."""
    docs = earlier / "docs"
    gate_pages = [*blocks(docs / "curves.md", "bash"), *blocks(docs / "budget.md", "bash")]
    gate_pages += map(python_command, blocks(docs / "budget.md", "python"))
    scripts = {
        "paper": f"cp {earlier}/config.yaml . && qcns run",
        "sweeps": "qcns run sweeps --configfile examples/robustness.yaml",
        "readme": python_command(*blocks(earlier / "README.md", "python")),
        "tutorial": "\n".join(blocks(docs / "tutorial.md", "bash")),
        "curves and budget": "\n".join(gate_pages),
    }
    for preset in PRESETS:
        scripts[preset] = f"qcns init --preset {preset} && qcns run"
    for stack in filter(importlib.util.find_spec, STACKS):
        scripts[stack] = f"python examples/run_{stack}.py 2> /dev/null"
    for file, key in curves:
        words = shlex.join(["--measurements", str(Path(file).resolve()), "--by", key])
        commands = [
            f"qcns reconstruct {words} --out spectrum.nc",
            f"qcns fit {words} --out fit.yaml",
        ]
        scripts[Path(file).name] = "\n".join(commands)
    return scripts


def run_script(script, folder, variables):
    with (folder / "printed.txt").open("w") as printed:
        options = {"cwd": folder, "env": variables, "stdout": printed, "stderr": printed}
        subprocess.run(["bash", "-ec", QUIET_RUNS + script], check=True, **options)


def run_notebook(path, folder, variables):
    """Run a notebook, and save the text and the pictures that its cells show."""
    notebook = nbformat.read(path, as_version=4)
    client = nbclient.NotebookClient(notebook, resources={"metadata": {"path": folder}})
    client.execute(env=variables)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    texts = []
    for number, output in enumerate(x for x in outputs if x.get("name") != "stderr"):
        data = output.get("data", {})
        texts.append(output.get("text") or data.get("text/plain", "") + "\n")
        if "image/png" in data:
            (folder / f"output_{number}.png").write_bytes(base64.b64decode(data["image/png"]))
    (folder / "printed.txt").write_text("".join(texts))  # a line can come in two pieces


def run_cases(checkout, earlier, curves, results):
    """Run each case that `results` does not hold yet, with the qcns of `checkout`."""
    variables = environment_for(checkout)
    cases = [(name, run_script, x) for name, x in shell_scripts(earlier, curves).items()]
    cases += [(x.name, run_notebook, x) for x in sorted(earlier.glob("examples/*.ipynb"))]
    for name, run, source in cases:
        if (results / name).exists():
            continue
        print(f"Running {name} with {checkout}", flush=True)
        # Both versions run in the same place, so that any path that they print is the same.
        folder = results.parent / "running"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        (folder / "examples").symlink_to(earlier / "examples")
        run(source, folder, variables)
        results.mkdir(exist_ok=True)
        folder.rename(results / name)


def are_close(before, after):
    before = np.asarray(before)
    after = np.asarray(after)
    if before.shape != after.shape or before.dtype != after.dtype:
        return False
    if before.dtype.kind not in "fc":
        return np.array_equal(before, after)
    largest = np.abs(before[np.isfinite(before)]).max(initial=0)
    return np.allclose(after, before, rtol=ROUNDING, atol=1e-6 * ROUNDING * largest, equal_nan=True)


def dataset_difference(before_path, after_path):
    with Dataset(before_path) as before, Dataset(after_path) as after:
        if list(before.variables) != list(after.variables):
            return "the variables, or their order"
        if repr(vars(before)) != repr(vars(after)):
            return "the attributes"
        for name, old in before.variables.items():
            new = after[name]
            if (old.dimensions, repr(vars(old))) != (new.dimensions, repr(vars(new))):
                return f"the dimensions or the attributes of {name}"
            if not are_close(old[...], new[...]):
                return f"the values of {name}"
    return None


def text_difference(before, after):
    old_lines = before.read_text().splitlines()
    new_lines = after.read_text().splitlines()
    if len(old_lines) != len(new_lines):
        return "the number of lines"
    changes = []
    for old, new in zip(old_lines, new_lines, strict=True):
        numbers = [np.array(NUMBER.findall(line), float) for line in (old, new)]
        if NUMBER.split(old) != NUMBER.split(new) or not are_close(*numbers):
            changes.append(f"\n    - {old}\n    + {new}")
    return "".join(changes)


def difference(before, after):
    """What differs between two files beyond rounding, or nothing."""
    if not (before.exists() and after.exists()):
        return "only one version wrote it"
    if before.suffix == ".nc":
        return dataset_difference(before, after)
    if before.suffix == ".png":
        return None if np.array_equal(imread(before), imread(after)) else "the pixels"
    if before.suffix in (".txt", ".csv", ".yaml", ".md", ".json"):
        return text_difference(before, after)
    return None if before.read_bytes() == after.read_bytes() else "the bytes"


def compare(before, after):
    """Print each difference and a tally, and return the number of files that differ."""
    names = set()
    for results in (before, after):
        names |= {str(x.relative_to(results)) for x in results.rglob("*") if x.is_file()}
    tally = Counter()
    for name in sorted(x for x in names if not NOT_RESULTS.search(x)):
        differs_in = difference(before / name, after / name)
        if differs_in:
            print(f"{name}: {differs_in}")
            tally["different"] += 1
        elif (before / name).read_bytes() == (after / name).read_bytes():
            tally["identical to the byte"] += 1
        else:
            tally["the same to rounding"] += 1
    print(", ".join(f"{count} {verdict}" for verdict, count in tally.items()))
    return tally["different"]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("commit")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--curves", nargs=2, action="append", default=[], metavar=("FILE", "KEY"))
    options = parser.parse_args()
    folder = options.folder.resolve() / options.commit
    earlier = folder / "checkout"
    if not earlier.exists() and not export_commit(options.commit, earlier):
        sys.exit(f"git cannot find the commit {options.commit}.")
    run_cases(earlier, earlier, options.curves, folder / "before")
    shutil.rmtree(folder / "after", ignore_errors=True)
    run_cases(ROOT, earlier, options.curves, folder / "after")
    sys.exit(1 if compare(folder / "before", folder / "after") else 0)


if __name__ == "__main__":
    main()
