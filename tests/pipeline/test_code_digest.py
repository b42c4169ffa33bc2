"""The digest of a script's code: what reaches it, and what must not."""

import pytest

from qcns.errors import InputError
from qcns.pipeline.code_digest import Code
from qcns.pipeline.stages import STAGES
from tests.workflow.runs import ROOT, append

TOOLKIT = ("coherence", "noise_fit", "gates", "planning", "lab")
LIBRARY = {
    "__init__.py": '__version__ = "1"',
    "room/__init__.py": "",
    "room/inner/__init__.py": "",
    "room/inner/first.py": "",
    "room/inner/sibling.py": "",
    "room/cousin.py": "",
    "far.py": "",
}


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A script that imports `qcns.room.inner.first`, in a library of empty modules."""
    monkeypatch.chdir(tmp_path)
    for name, text in LIBRARY.items():
        (tmp_path / "qcns" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "qcns" / name).write_text(f"{text}\n")
    (tmp_path / "job.py").write_text("from qcns.room.inner.first import x\n")
    return tmp_path


def digest(project):
    """The script's digest, through the cache as in a run."""
    code = Code(project, project / "qcns")
    found = code.digest("job")
    code.write_cache()
    return found


@pytest.mark.parametrize(
    ("statement", "module"),
    [
        ("", "__init__.py"),
        ("", "room/__init__.py"),
        ("from . import sibling", "room/inner/sibling.py"),
        ("from .sibling import *", "room/inner/sibling.py"),
        ("from ..cousin import x", "room/cousin.py"),
        ("from ... import far", "far.py"),
        ("import qcns.far as far", "far.py"),
        ("def f():\n    try:\n        pass\n    finally:\n        from qcns import far", "far.py"),
        ("if TYPE_CHECKING:\n    pass\nelse:\n    from qcns.far import x", "far.py"),
        ("import qcns", "far.py"),
        ("from qcns import a_public_function", "far.py"),
        ("x = importlib.import_module(name)", "far.py"),
        ("x = __import__(name)", "far.py"),
    ],
)
def test_every_kind_of_import_reaches_the_digest(project, statement, module):
    append(project / "qcns/room/inner/first.py", statement)
    before = digest(project)
    append(project / "qcns" / module)
    assert digest(project) != before


def test_a_module_beside_the_scripts_reaches_the_digest(project):
    append(project / "job.py", "import helper")
    (project / "helper.py").write_text("")
    before = digest(project)
    append(project / "helper.py")
    assert digest(project) != before


@pytest.mark.parametrize(
    "statement", ["from qcns import __version__", "if TYPE_CHECKING:\n    from qcns import far"]
)
def test_the_version_and_unused_modules_stay_out(project, statement):
    append(project / "qcns/room/inner/first.py", statement)
    before = digest(project)
    append(project / "qcns/far.py")
    (project / "qcns/__init__.py").write_text('__version__ = "2"  # a new release\n')
    assert digest(project) == before


def test_values_that_compare_equal_have_digests_of_their_own(project):
    values = ["0", "0.0", "False", "None", "''", "b''", "[]", "()", "'None'", "f'{x}'", "f'{x!r}'"]
    digests = set()
    for value in values:
        (project / "job.py").write_text(f"x = {value}")
        digests.add(digest(project))
    assert len(digests) == len(values)


def test_a_syntax_error_is_named(project):
    append(project / "qcns/room/inner/first.py", "def (")
    with pytest.raises(InputError, match=r"first\.py, line 2"):
        digest(project)


def test_no_job_of_the_paper_can_import_the_toolkit():
    code = Code(ROOT / "scripts")
    assert {path.stem for path in ROOT.glob("scripts/*.py")} == set(STAGES)
    for script in STAGES:
        packages = {name.split(".")[1] for name in code.modules(script) if "." in name}
        imports_toolkit = bool(packages & {*TOOLKIT, "api", "cli"})
        assert imports_toolkit == script.endswith("_measured"), script
