"""The README and docs/paper.md say what the reference values say."""

import json
import pkgutil
import re
import shutil

import pytest
import xarray
import yaml

from qcns.config.loading import load_settings
from qcns.paper.claims.catalogue import CLAIMS
from qcns.paper.reference_check import comparison_line, differences, is_default
from qcns.paper.summary import table_rows
from reference.files import PAGES, ROOT, SWEEPS, VALUES
from reference.tables import GENERATED, with_current_tables

ARTICLE = (ROOT / "docs/paper.md").read_text("utf-8")
README = (ROOT / "README.md").read_text("utf-8")
ROWS = table_rows(VALUES / "claims.csv")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_generated_tables_are_those_of_the_reference_values(page):
    text = page.read_text("utf-8")
    assert GENERATED.search(text)
    assert text == with_current_tables(text)


def test_the_reference_values_have_todays_claims_and_sweeps():
    assert [row["claim"] for row in ROWS] == [claim.statement for claim in CLAIMS]
    for name, swept in yaml.safe_load(SWEEPS.read_text("utf-8"))["sweeps"].items():
        kept = xarray.load_dataset(VALUES / f"{name}.nc")
        assert json.loads(kept.attrs["config"])["sweeps"] == {name: swept}
        assert kept.claim.values.tolist() == [claim.statement for claim in CLAIMS]


@pytest.mark.parametrize(
    "text", [ARTICLE, README[README.index("## What repl") : README.index("## The toolkit")]]
)
def test_no_result_is_typed_into_the_text(text):
    """The only decimals and percentages outside the generated tables are the paper's settings."""
    typed = re.findall(r"\d+\.\d+%?|\d+%", GENERATED.sub("", text))
    assert set(typed) <= {"0.19", "0.1"}


# The starts of the claims that belong to each figure of the paper
OF_FIGURE = {
    1: ("Fig. 1", "Constraints"),
    2: ("Fig. 2", "Figs. 2", "The optimis", "Optimised", "The first-root", "From random starts"),
    3: ("Fig. 3", "Figs. 2, 3", "The closed forms", "The comb"),
    4: ("Fig. 4",),
    5: ("Fig. 5",),
    6: ("Fig. 6", "Factor on"),
    7: ("Fig. 7", "Detuning harms"),
}


@pytest.mark.parametrize("figure", OF_FIGURE)
def test_the_verdict_on_each_figure_follows_from_its_claims(figure):
    agree = [x["verdict"] == "agrees" for x in ROWS if x["claim"].startswith(OF_FIGURE[figure])]
    assert any(agree)
    for text in (ARTICLE, README):
        (row,) = re.findall(rf"^\| Figure {figure}\b.*", text, re.MULTILINE)
        assert f"| {'Replicated' if all(agree) else 'Partly'} |" in row


def test_the_table_of_equations_names_what_exists():
    rules = " ".join(path.read_text("utf-8") for path in ROOT.glob("workflow/rules/*.smk"))
    tests = " ".join(path.read_text("utf-8") for path in ROOT.glob("tests/*/test_*.py"))
    table = ARTICLE[ARTICLE.index("| In the paper |") :].splitlines()[2:]
    numbers = {15, 16, 21, 22, 33}  # which the text calls notation
    for row in table:
        function, rule, test = re.findall(r"`([\w.]+)`", row)
        assert callable(pkgutil.resolve_name(f"qcns.{function}"))
        assert f"rule {rule}:" in rules
        assert f"def {test}(" in tests
        for first, last in re.findall(r"(\d\d?)(?:–(\d+))?(?=[,:])", row.split("|")[1]):
            numbers |= set(range(int(first), int(last or first) + 1))
    assert numbers == set(range(1, 55))


@pytest.fixture
def run_with(tmp_path):
    """A folder of results that are the reference values, but for one replacement."""

    def run_with(name, pattern, replacement):
        shutil.copytree(VALUES, tmp_path, dirs_exist_ok=True)
        text, count = re.subn(pattern, replacement, (VALUES / name).read_text("utf-8"), count=1)
        assert count
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path

    return run_with


FIRST_ERROR = r"(detuning_0.01,linear,[^,]*,inf),0.11\d+"


@pytest.mark.parametrize(
    ("name", "pattern", "replacement", "named"),
    [
        ("claims.csv", "disagrees", "agrees", "agrees; not disagrees"),
        ("claims.csv", r"moves by 39\.\d% RMS", "moves by 41.0% RMS", "Fig. 5b"),
        ("claims.csv", r"by \+23", "by -23", "Fig. 7b"),
        ("claims.csv", "t2_6, t2_10", "t2_4, t2_10", "errs more"),
        ("claims.csv", "Root 1 of", "Root 0 of", "only one side"),
        ("errors.csv", FIRST_ERROR, r"\1,0.12", "rms_error of dephasing_robust/detuning_0.01"),
        ("errors.csv", FIRST_ERROR, r"\1,", "(nan; not"),
        ("errors.csv", r"dpss,t2_4,linear.*\n", "", "only one side"),
    ],
)
def test_a_run_that_differs_is_told_where(run_with, name, pattern, replacement, named):
    line = comparison_line(run_with(name, pattern, replacement), VALUES)
    assert "DIFFERS" in line
    assert named in line
    assert "numpy" in line


@pytest.mark.parametrize(
    ("name", "pattern", "replacement"),
    [
        ("claims.csv", r"moves by 39\.\d% RMS", "moves by 39.5% RMS"),
        ("claims.csv", r"at most \de-\d+ rad", "at most 7e-12 rad"),
        ("errors.csv", FIRST_ERROR, r"\1,0.1175"),
    ],
)
def test_a_run_within_the_tolerances_agrees(run_with, name, pattern, replacement):
    assert differences(run_with(name, pattern, replacement), VALUES) == []


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, True),
        ({"figures": {"dpi": 50}, "simulation": {"jobs_per_scenario": 2}}, True),
        ({"seed": 2}, False),
        ({"optimization": {"starts": 2}}, False),
        ({"conventions": {"dephasing_scale": 0.5}}, False),
    ],
)
def test_only_a_run_of_the_default_config_is_compared(changes, expected):
    assert is_default(load_settings([ROOT / "config.yaml"], changes)) == expected
