"""The tables of the README and of docs/paper.md, from the reference values.

In a page, each table stands between the comments <!-- generated: NAME --> and <!-- end -->.
"""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import xarray

from qcns.paper.claims.start_statements import FROM_RANDOM_STARTS
from qcns.paper.reference_check import TOLERANCES, reference_versions
from qcns.paper.summary import table_rows, tally
from qcns.paper.terms import Expansion
from qcns.simulation.scenarios import Scenario
from reference.files import VALUES

GENERATED = re.compile(r"<!-- generated: (\w+) -->\n.*?<!-- end -->", re.DOTALL)

_FAMILIES = {"dephasing_robust": "Dephasing-robust", "dpss": "DPSS"}
_HARSHEST = ("detuning_0.19", "t2_4")
_SHOWN = (*_HARSHEST, "t2_6", "t2_10", "t2_20", "t2_100")
# Each reading of the paper's conventions, with its dephasing_scale and its detuning_scale
_READINGS = {"A": (1, 1), "B": (1, math.tau), "C": (0.5, 1), "D": (0.5, math.tau)}


def with_current_tables(page: str) -> str:
    """The text of a page, with each generated table made again from the reference values."""

    def renewed(match: re.Match[str]) -> str:
        name = match[1]
        return f"<!-- generated: {name} -->\n\n{_PARTS[name]()}\n\n<!-- end -->"

    return GENERATED.sub(renewed, page)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table in Markdown."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _dataset(name: str) -> xarray.Dataset:
    """Load one netCDF file of the reference values."""
    return xarray.load_dataset(VALUES / name)


def _claims() -> list[dict[str, str]]:
    """The rows of the reference claims.csv."""
    return table_rows(VALUES / "claims.csv")


def _percent(share: float | xarray.DataArray, sign: str = "") -> str:
    """Format a fraction in percent, with one decimal below 10%. A `sign` of "+" is always shown."""
    percent = 100 * float(share)
    decimals = 1 if abs(percent) < 9.95 else 0  # 9.95 would round to 10.0
    return f"{percent:{sign}z.{decimals}f}%".replace("-", "−")


def _label(scenario: str) -> str:
    """The label in a table for a scenario's name, such as "T2 = 4 µs" for "t2_4"."""
    named = Scenario.from_name(scenario)
    if named.t2_us is None:
        return f"Δ = {named.detuning_rad_per_us:g} rad/µs"
    return f"T2 = {named.t2_us:g} µs"


def _of_both_families(values: xarray.DataArray, sign: str = "") -> str:
    """A table's cell with two percentages: the dephasing-robust probes', and then the DPSS's."""
    return " / ".join(_percent(values.sel(family=family), sign) for family in _FAMILIES)


def _tally() -> str:
    """The sentences that count how many of the paper's claims agree."""
    return tally(_claims())


def _headline() -> str:
    """The table of RMS errors at the strongest detuning and the shortest T2."""
    errors = {
        (row["family"], row["scenario"], row["estimator"]): row
        for row in table_rows(VALUES / "errors.csv")
    }
    rows = []
    for estimator, name in (("linear", "the paper's estimator"), ("log_ratio", "`log_ratio`")):
        for family, probes in _FAMILIES.items():
            cells = [_headline_cell(errors[family, scenario, estimator]) for scenario in _HARSHEST]
            rows.append([f"{probes} probes, {name}", *cells])
    return _table(["RMS error against the true spectrum", *map(_label, _HARSHEST)], rows)


def _headline_cell(row: dict[str, str]) -> str:
    """The RMS error in a row of errors.csv, with a note if `log_ratio` flags all of its bins."""
    error = _percent(float(row["rms_error"]))
    if row["estimator"] == "log_ratio" and float(row["flagged_share"]) == 1:
        return f"{error}, with every bin flagged"
    return error


def _errors() -> str:
    """The table of each scenario's RMS errors, by the linear and by the log-ratio estimator."""
    split = _dataset("error_split.nc")
    rows = []
    for scenario in _SHOWN:
        linear = split.sel(scenario=scenario, estimator="linear")
        log_ratio = split.sel(scenario=scenario, estimator="log_ratio")
        measures = (linear.rms_error, linear.rms_shift, log_ratio.rms_error)
        rows.append([_label(scenario), *map(_of_both_families, measures)])
    header = ["Scenario", "`linear`, from the truth", "`linear`, from its own result"]
    return _table([*header, "`log_ratio`, from the truth"], rows)


def _split() -> str:
    """The table that splits the linear estimator's mean error into its causes, for each T2."""
    split = _dataset("error_split.nc").sel(estimator="linear")
    rows = []
    for family, name in _FAMILIES.items():
        for scenario in ("t2_4", "t2_6", "t2_10", "t2_20"):
            case = split.sel(family=family, scenario=scenario)
            lost_signal = case.dephasing_shift - case.false_signal
            shares = (
                case.estimator_bias,
                case.dephasing_shift,
                case.mean_error,
                case.false_signal,
                lost_signal,
            )
            cells = [_percent(share, "+") for share in shares]
            rows.append([name, _label(scenario), *cells])
    header = ["Probes", "Scenario", "Estimator's bias", "Effect of dephasing", "Mean error"]
    return _table([*header, "False signal", "Lost signal"], rows)


def _factors() -> str:
    """The table of the factor on I_Ω I_Z: in the paper, with its missing term, and simulated."""
    terms = Expansion.load(VALUES / "dpss_terms.nc")
    weakest = int(abs(terms.detuning).argmin())
    overlap_product = 3 * terms.cross_term[weakest]  # I_Ω I_Z
    missing = terms.third_order[weakest] / overlap_product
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
    """The table of the claims that are judged from random starts of the optimisation."""
    claims = [row for row in _claims() if row["claim"] in FROM_RANDOM_STARTS]
    rows = [[row["claim"], row["reproduced"], row["verdict"]] for row in claims]
    return _table(["Claim", "qcns", "Verdict"], rows)


def _reading(sweep: xarray.Dataset, name: str) -> xarray.Dataset:
    """The point of the sweep over the paper's conventions that has the name A, B, C or D."""
    dephasing, detuning = _READINGS[name]
    scales = {"conventions.dephasing_scale": dephasing, "conventions.detuning_scale": detuning}
    return sweep.sel(scales)


def _readings() -> str:
    """The table of the linear estimator's errors under each reading of the paper's conventions."""
    sweep = _dataset("readings.nc").sel(estimator="linear")
    rows = []
    for name in _READINGS:
        point = _reading(sweep, name)
        cells = [name]
        for scenario in _HARSHEST:
            case = point.sel(scenario=scenario)
            cells += [_of_both_families(case.rms_error), _of_both_families(case.median_bias, "+")]
        rows.append(cells)
    header = ["Reading"]
    for harshest in ("largest detuning", "shortest T2"):
        header += [f"RMS error, {harshest}", f"Median bias, {harshest}"]
    return _table(header, rows)


class _Robustness(NamedTuple):
    """How often a claim's rule has the same outcome as in the default run.

    The outcome is the same with `same_seeds` of all the `seeds`. `other_readings` names the
    readings of the paper's conventions under which it differs.
    """

    same_seeds: int
    seeds: int
    other_readings: list[str]

    @property
    def is_fragile(self) -> bool:
        """Whether any seed or any reading of the paper changes the claim's outcome."""
        return self.same_seeds < self.seeds or bool(self.other_readings)

    def cells(self) -> list[str]:
        """A claim's answers to the columns "With every seed?" and "In every reading?"."""
        by_seed = "yes"
        if self.same_seeds < self.seeds:
            by_seed = f"only with {self.same_seeds} of {self.seeds}"
        by_reading = "yes"
        if self.other_readings:
            by_reading = f"not in {' or '.join(self.other_readings)}"
        return [by_seed, by_reading]


def _robustness(row: dict[str, str]) -> _Robustness:
    """Compare a claim's outcome, in its row of claims.csv, with that at each seed and reading."""
    outcome = 1.0 if row["holds"] == "true" else 0.0
    is_same = _dataset("seeds.nc").claim_holds.sel(claim=row["claim"]) == outcome
    readings = _dataset("readings.nc").sel(claim=row["claim"])
    others = [name for name in _READINGS if _reading(readings, name).claim_holds != outcome]
    return _Robustness(int(is_same.sum()), is_same.size, others)


def _disagreements() -> str:
    """The table of the claims that do not agree, and whether seeds or readings change that."""
    rows = []
    for row in _claims():
        if row["verdict"] != "agrees":
            answers = _robustness(row).cells()
            rows.append([row["claim"], row["reproduced"], row["verdict"], *answers])
    return _table(["Claim", "qcns", "Verdict", "With every seed?", "In every reading?"], rows)


def _fragile_agreements() -> str:
    """The table of the claims that agree, but not with every seed or in every reading."""
    rows = []
    for row in _claims():
        if row["verdict"] != "agrees":
            continue
        robustness = _robustness(row)
        if robustness.is_fragile:
            rows.append([row["claim"], row["kind"], *robustness.cells()])
    return _table(["Claim that agrees", "Kind", "With every seed?", "In every reading?"], rows)


def _comparison() -> str:
    """The sentences on how close a run must be to the reference values, and what made those."""
    made_with = reference_versions(VALUES)
    return f"To agree, it needs {TOLERANCES}. The reference values were made with {made_with}."


# The function that makes each generated part of a page, by the name in the part's comment
_PARTS: dict[str, Callable[[], str]] = {
    "tally": _tally,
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
