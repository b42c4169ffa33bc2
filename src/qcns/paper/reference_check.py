"""Whether a run of the default config agrees with the reference values that come with qcns.

Only the summary of a run reads those values. No rule does.
"""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from qcns.config.schema import Config
from qcns.datasets.error_table import DIMENSIONS, MEASURES
from qcns.errors import listed
from qcns.paper.summary import table_rows

# The tolerances allow for another processor and other versions of the libraries. A solver may then
# stop elsewhere in a flat valley, and a bin at the edge of a flag may cross it.
_CLAIM_SHARE = 0.02
_ROUNDING_ERROR = 1e-9  # a value in a claim that is smaller than this is zero
_ERROR_SHARE = 0.01
_ERROR_FLOOR = 0.001
_FLAGGED_FLOOR = 0.02
# Rounding can send a random start to another minimum, so only these claims' verdicts are compared.
FROM_RANDOM_STARTS = "From random starts"
TOLERANCES = (
    f"the same verdicts, the claims' values within {_CLAIM_SHARE:.0%} or their last digit, the "
    f"errors within {_ERROR_SHARE:.0%} plus {_ERROR_FLOOR:g}, and flagged shares within "
    f"{_FLAGGED_FLOOR:g}"
)

_NUMBER = re.compile(r"(?<![\w.])[-+]?\d+(?:\.(\d+))?(?:e([-+]\d+))?")
_WITHOUT_EFFECT = ("figures", "measurements", "sweeps", "batch_size", "jobs_per_scenario")


def is_default(settings: Mapping[str, Any]) -> bool:
    """Whether these settings give the claims and the errors of the default config."""
    return bool(_with_effect(settings) == _with_effect(Config().model_dump()))


def _with_effect(value: Any) -> Any:
    if not isinstance(value, Mapping):
        return value
    return {key: _with_effect(x) for key, x in value.items() if key not in _WITHOUT_EFFECT}


def comparison_line(results: Path, reference: Path) -> str:
    """Compare claims.csv and errors.csv in these two folders, and say what was found."""
    found = differences(results, reference)
    if not found:
        return f"Reference: this run agrees with the reference values: {TOLERANCES}."
    versions = table_rows(reference / "versions.csv")
    made_with = ", ".join(f"{row['package']} {row['version']}" for row in versions)
    return (
        f"Reference: this run DIFFERS from the reference values in {listed(found, 3)}. They are "
        f"in {reference}, and were made with {made_with}."
    )


def differences(results: Path, reference: Path) -> list[str]:
    """The claims and the errors that lie outside their tolerances, or that only one side has."""
    return [
        *_claim_differences(results / "claims.csv", reference / "claims.csv"),
        *_error_differences(results / "errors.csv", reference / "errors.csv"),
    ]


def _claim_differences(found_file: Path, expected_file: Path) -> Iterator[str]:
    found = {row["claim"]: row for row in table_rows(found_file)}
    expected = {row["claim"]: row for row in table_rows(expected_file)}
    for claim in expected | found:
        if claim not in found or claim not in expected:
            yield f'the claim "{claim}" (only one side has it)'
            continue
        columns = ["paper", "verdict", "rule", "kind"]
        changed = [x for x in columns if found[claim][x] != expected[claim][x]]
        is_close = _is_same_finding(found[claim]["reproduced"], expected[claim]["reproduced"])
        if not is_close and not claim.startswith(FROM_RANDOM_STARTS):
            changed.append("reproduced")
        if changed:
            column = changed[0]
            yield f'the claim "{claim}" ({found[claim][column]}; not {expected[claim][column]})'


def _is_same_finding(found: str, expected: str) -> bool:
    """Whether two findings have the same words, and numbers within the tolerance."""
    if _NUMBER.sub("", found) != _NUMBER.sub("", expected):
        return False
    for ours, theirs in zip(_NUMBER.finditer(found), _NUMBER.finditer(expected), strict=False):
        decimals, exponent = theirs.groups("")
        last_digit = 10.0 ** (int(exponent or 0) - len(decimals))
        allowed = max(_CLAIM_SHARE * abs(float(theirs[0])), last_digit, _ROUNDING_ERROR)
        if abs(float(ours[0]) - float(theirs[0])) > allowed * (1 + _ROUNDING_ERROR):
            return False
    return True


def _error_differences(found_file: Path, expected_file: Path) -> Iterator[str]:
    found = _by_case(found_file)
    expected = _by_case(expected_file)
    for case in expected | found:
        if case not in found or case not in expected:
            yield f"the errors of {case} (only one side has them)"
            continue
        for measure in MEASURES:
            ours = float(found[case][measure] or math.nan)
            theirs = float(expected[case][measure] or math.nan)
            allowed = _ERROR_FLOOR + _ERROR_SHARE * abs(theirs)
            if measure == "flagged_share":
                allowed = _FLAGGED_FLOOR
            if not abs(ours - theirs) <= allowed:  # which is also true for NaN
                yield f"the {measure} of {case} ({ours:.4g}; not {theirs:.4g})"


def _by_case(path: Path) -> dict[str, dict[str, str]]:
    return {"/".join(row[name] for name in DIMENSIONS): row for row in table_rows(path)}
