"""The map and the reading orders of docs/development.md name only code that exists."""

import importlib
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
LIBRARY = ROOT / "src/qcns"
PAGE = (ROOT / "docs/development.md").read_text("utf-8")


def test_the_map_has_each_package():
    layers = PAGE[PAGE.index("| Layer |") : PAGE.index("The small modules")]
    mapped = re.findall(r"^\|[^|]*\| `(\w+)` \|", layers, re.MULTILINE)
    assert sorted(mapped) == sorted(path.parent.name for path in LIBRARY.glob("*/__init__.py"))


def test_each_step_names_what_its_file_defines():
    steps = re.findall(r"^\| \d+ \| `([\w/]+)\.py` \|([^|]+)\|", PAGE, re.MULTILINE)
    assert len(steps) == len(re.findall(r"^\| \d+ \|", PAGE, re.MULTILINE)) > 0
    for file, names in steps:
        module = importlib.import_module(f"qcns.{file.replace('/', '.')}")
        for name in re.findall(r"`(\w+)`", names):
            assert getattr(module, name).__module__ == module.__name__


def test_each_file_that_the_page_names_exists():
    for file in re.findall(r"`(\w+/[\w/]+\.(?:py|smk))`", PAGE):
        assert (LIBRARY / file).exists() or (ROOT / file).exists(), file
