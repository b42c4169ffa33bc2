"""The tables of the README and of docs/paper.md, from the reference values.

In a page, each stands between the comments <!-- generated: NAME --> and <!-- end -->.
"""

import math
import re
from collections.abc import Callable, Iterable, Sequence

import xarray

from qcns.paper.reference_check import FROM_RANDOM_STARTS, TOLERANCES
from qcns.paper.summary import table_rows, tally
from qcns.paper.terms import Expansion
from qcns.simulation.scenarios import Scenario
from reference.files import VALUES

GENERATED = re.compile(r"<!-- generated: (\w+) -->\n.*?<!-- end -->", re.DOTALL)

_FAMILIES = {"dephasing_robust": "Dephasing-robust", "dpss": "DPSS"}
_HARSHEST = ("detuning_0.19", "t2_4")
_SHOWN = (*_HARSHEST, "t2_6", "t2_10", "t2_20", "t2_100")
# Each reading of the paper, with its dephasing_scale and its detuning_scale
_READINGS = {"A": (1, 1), "B": (1, math.tau), "C": (0.5, 1), "D": (0.5, math.tau)}


def with_current_tables(page: str) -> str:
    """The text of a page, with each of its generated parts made anew."""

    def renewed(found: re.Match[str]) -> str:
        return f"<!-- generated: {found[1]} -->\n\n{_PARTS[found[1]]()}\n\n<!-- end -->"

    return GENERATED.sub(renewed, page)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _dataset(name: str) -> xarray.Dataset:
    return xarray.load_dataset(VALUES / name)


def _claims() -> list[dict[str, str]]:
    return table_rows(VALUES / "claims.csv")


def _error_rows() -> list[dict[str, str]]:
    return table_rows(VALUES / "errors.csv")


def _percent(share: float | xarray.DataArray, sign: str = "") -> str:
    """Whole percents, and tenths below ten."""
    percent = 100 * float(share)
    decimals = 1 if abs(percent) < 9.95 else 0
    return f"{percent:{sign}z.{decimals}f}%".replace("-", "−")


def _label(scenario: str) -> str:
    named = Scenario.from_name(scenario)
    if named.t2_us is None:
        return f"Δ = {named.detuning_rad_per_us:g} rad/µs"
    return f"T2 = {named.t2_us:g} µs"


def _of_both_families(values: xarray.DataArray, sign: str = "") -> str:
    return " / ".join(_percent(values.sel(family=family), sign) for family in _FAMILIES)


def _headline() -> str:
    errors = {(x["family"], x["scenario"], x["estimator"]): x for x in _error_rows()}

    def cell(*case: str) -> str:
        error = _percent(float(errors[case]["rms_error"]))
        if case[-1] == "log_ratio" and float(errors[case]["flagged_share"]) == 1:
            return f"{error}, with every bin flagged"
        return error

    rows = []
    for estimator, name in (("linear", "the paper's estimator"), ("log_ratio", "`log_ratio`")):
        for family, probes in _FAMILIES.items():
            cells = [cell(family, scenario, estimator) for scenario in _HARSHEST]
            rows.append([f"{probes} probes, {name}", *cells])
    return _table(["RMS error against the true spectrum", *map(_label, _HARSHEST)], rows)


def _errors() -> str:
    split = _dataset("error_split.nc")
    rows = []
    for scenario in _SHOWN:
        linear = split.sel(scenario=scenario, estimator="linear")
        log_ratio = split.sel(scenario=scenario, estimator="log_ratio")
        measures = linear.rms_error, linear.rms_shift, log_ratio.rms_error
        rows.append([_label(scenario), *map(_of_both_families, measures)])
    header = ["Scenario", "`linear`, from the truth", "`linear`, from its own result"]
    return _table([*header, "`log_ratio`, from the truth"], rows)


def _split() -> str:
    split = _dataset("error_split.nc").sel(estimator="linear")
    rows = []
    for family, name in _FAMILIES.items():
        for scenario in ("t2_4", "t2_6", "t2_10", "t2_20"):
            case = split.sel(family=family, scenario=scenario)
            lost = case.dephasing_shift - case.false_signal
            parts = case.estimator_bias, case.dephasing_shift, case.mean_error
            cells = [_percent(part, "+") for part in (*parts, case.false_signal, lost)]
            rows.append([name, _label(scenario), *cells])
    header = ["Probes", "Scenario", "Estimator's bias", "Effect of dephasing", "Mean error"]
    return _table([*header, "False signal", "Lost signal"], rows)


def _factors() -> str:
    terms = Expansion.load(VALUES / "dpss_terms.nc")
    weakest = int(abs(terms.detuning).argmin())
    missing = terms.third_order[weakest] / (3 * terms.cross_term[weakest])
    simulated, stderr = terms.simulated_factor(weakest)
    rows = []
    for probe, frequency in enumerate(terms.modulation_frequency):
        cells = [
            f"{frequency / 1e6:g} MHz",
            f"{1 / 3:.2f}",
            f"{-missing[probe]:+.2f}".replace("-", "−"),
            f"{1 / 3 - missing[probe]:.2f}",
            f"{simulated[probe]:.2f} ± {stderr[probe]:.2f}",
        ]
        rows.append(cells)
    header = ["DPSS probe", "The paper", "The missing term adds", "Together", "Simulated"]
    return _table(header, rows)


def _starts() -> str:
    found = [row for row in _claims() if row["claim"].startswith(FROM_RANDOM_STARTS)]
    rows = ([row["claim"], row["reproduced"], row["verdict"]] for row in found)
    return _table(["Claim", "qcns", "Verdict"], rows)


def _reading(sweep: xarray.Dataset, name: str) -> xarray.Dataset:
    dephasing, detuning = _READINGS[name]
    scales = {"conventions.dephasing_scale": dephasing, "conventions.detuning_scale": detuning}
    return sweep.sel(scales)


def _readings() -> str:
    sweep = _dataset("readings.nc").sel(estimator="linear")
    rows = []
    for name in _READINGS:
        point = _reading(sweep, name)
        cells = [name]
        for scenario in _HARSHEST:
            case = point.sel(scenario=scenario)
            cells += [_of_both_families(case.rms_error), _of_both_families(case.median_bias, "+")]
        rows.append(cells)
    cases = ("largest detuning", "shortest T2")
    header = [f"{what}, {case}" for case in cases for what in ("RMS error", "Median bias")]
    return _table(["Reading", *header], rows)


def _firmness(row: dict[str, str]) -> tuple[str, str]:
    """With how many seeds, and under which readings, a claim's rule has the default's outcome."""
    outcome = float(row["holds"] == "true")
    by_seed = _dataset("seeds.nc").claim_holds.sel(claim=row["claim"]) == outcome
    readings = _dataset("readings.nc").sel(claim=row["claim"])
    turning = [name for name in _READINGS if _reading(readings, name).claim_holds != outcome]
    return (
        "yes" if by_seed.all() else f"only with {int(by_seed.sum())} of {by_seed.size}",
        f"not in {' or '.join(turning)}" if turning else "yes",
    )


def _disagreements() -> str:
    failing = [row for row in _claims() if row["verdict"] != "agrees"]
    rows = ([x["claim"], x["reproduced"], x["verdict"], *_firmness(x)] for x in failing)
    return _table(["Claim", "qcns", "Verdict", "With every seed?", "In every reading?"], rows)


def _fragile_agreements() -> str:
    agreeing = [row for row in _claims() if row["verdict"] == "agrees"]
    rows = ([row["claim"], row["kind"], *_firmness(row)] for row in agreeing)
    fragile = [row for row in rows if row[2:] != ["yes", "yes"]]
    return _table(["Claim that agrees", "Kind", "With every seed?", "In every reading?"], fragile)


def _comparison() -> str:
    versions = table_rows(VALUES / "versions.csv")
    made_with = ", ".join(f"{row['package']} {row['version']}" for row in versions)
    return f"To agree, it needs {TOLERANCES}. The reference values were made with {made_with}."


_PARTS: dict[str, Callable[[], str]] = {
    "tally": lambda: tally(_claims()),
    "headline": _headline,
    "errors": _errors,
    "split": _split,
    "factors": _factors,
    "starts": _starts,
    "readings": _readings,
    "disagreements": _disagreements,
    "fragile_agreements": _fragile_agreements,
    "comparison": _comparison,
}
