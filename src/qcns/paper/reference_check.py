"""Whether a run of the default config agrees with the reference values that come with qcns.

Only the summary at the end of a run reads those values. No Snakemake rule does, so no result
depends on them.
"""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from qcns.config.schema import Config
from qcns.datasets.error_table import DIMENSIONS, MEASURES
from qcns.errors import listed
from qcns.paper.claims.start_statements import FROM_RANDOM_STARTS
from qcns.paper.summary import table_rows

# The tolerances allow for another processor and other versions of the libraries. A solver may then
# stop elsewhere in a flat valley, and a bin at the edge of a flag may cross it.
_CLAIM_SHARE = 0.02
_ROUNDING_ERROR = 1e-9  # a value in a claim that is smaller than this is zero
_ERROR_SHARE = 0.01
_ERROR_FLOOR = 0.001
_FLAGGED_FLOOR = 0.02
TOLERANCES = (
    f"the same verdicts, the claims' values within {_CLAIM_SHARE:.0%} or their last digit, the "
    f"errors within {_ERROR_SHARE:.0%} plus {_ERROR_FLOOR:g}, and flagged shares within "
    f"{_FLAGGED_FLOOR:g}"
)

# A number in a claim's value. The groups are its decimals and its exponent.
_NUMBER = re.compile(r"(?<![\w.])[-+]?\d+(?:\.(\d+))?(?:e([-+]\d+))?")
_KEYS_WITHOUT_EFFECT = ("figures", "measurements", "sweeps", "batch_size", "jobs_per_scenario")
_EXACT_COLUMNS = ("paper", "verdict", "rule", "kind")  # of claims.csv, which must be equal
_MOST_NAMED_DIFFERENCES = 3


def is_default(settings: Mapping[str, Any]) -> bool:
    """Whether `settings` equal the default config, apart from keys that cannot change a result.

    The results meant are the table of the paper's claims, and the errors of the simulated spectra.
    """
    return bool(_effective_settings(settings) == _effective_settings(Config().model_dump()))


def _effective_settings(settings: Any) -> Any:
    """Copy a config's nested `settings`, without the keys that cannot change a computed number.

    Such keys, as `figures` and `batch_size`, affect neither claims.csv nor errors.csv.
    """
    if not isinstance(settings, Mapping):
        return settings
    return {
        key: _effective_settings(value)
        for key, value in settings.items()
        if key not in _KEYS_WITHOUT_EFFECT
    }


def comparison_line(results: Path, reference: Path) -> str:
    """The line of a run's summary that says whether its results agree with the reference values.

    The reference values are the results of the default config that come with qcns. `results` and
    `reference` are folders, each with a claims.csv and an errors.csv.
    """
    differing = differences(results, reference)
    if not differing:
        return f"Reference: this run agrees with the reference values: {TOLERANCES}."
    examples = listed(differing, _MOST_NAMED_DIFFERENCES)
    return (
        f"Reference: this run DIFFERS from the reference values in {examples}. They are "
        f"in {reference}, and were made with {reference_versions(reference)}."
    )


def reference_versions(reference: Path) -> str:
    """Name the packages and versions that made the expected results in the folder `reference`."""
    versions = table_rows(reference / "versions.csv")
    return ", ".join(f"{row['package']} {row['version']}" for row in versions)


def differences(results: Path, reference: Path) -> list[str]:
    """Describe each entry of claims.csv and errors.csv that differs from the reference values.

    `results` and `reference` are the two folders with those files. An entry differs if it lies
    outside its tolerance, or if only one of the two folders has it.
    """
    return [
        *_claim_differences(results / "claims.csv", reference / "claims.csv"),
        *_error_differences(results / "errors.csv", reference / "errors.csv"),
    ]


def _claim_differences(actual_file: Path, expected_file: Path) -> Iterator[str]:
    """Yield a phrase for each of the paper's claims whose check came out other than expected.

    `actual_file` is this run's claims.csv, and `expected_file` is the one that comes with qcns.
    """
    actual = {row["claim"]: row for row in table_rows(actual_file)}
    expected = {row["claim"]: row for row in table_rows(expected_file)}
    for claim in expected | actual:
        if claim not in actual or claim not in expected:
            yield (
                f'the check of the paper\'s claim "{claim}" (only one side has it: either this '
                "run's claims.csv, or the reference copy that comes with qcns)"
            )
            continue
        column = _first_differing_column(actual[claim], expected[claim])
        if column is not None:
            yield (
                f'the check of the paper\'s claim "{claim}" (this run has {actual[claim][column]}; '
                f"not {expected[claim][column]}, as in the reference results that come with qcns)"
            )


def _first_differing_column(actual: Mapping[str, str], expected: Mapping[str, str]) -> str | None:
    """The name of the first column in which two rows of claims.csv differ, or None.

    `actual` is this run's check of one claim of the paper, and `expected` is the one that comes
    with qcns. The computed numbers may differ within a tolerance.
    """
    for column in _EXACT_COLUMNS:
        if actual[column] != expected[column]:
            return column
    # Rounding can send a random start to another minimum, so such a claim's value may change.
    if actual["claim"] in FROM_RANDOM_STARTS:
        return None
    if _is_same_finding(actual["reproduced"], expected["reproduced"]):
        return None
    return "reproduced"


def _is_same_finding(actual: str, expected: str) -> bool:
    """Whether two texts from the claims table have the same words, and nearly the same numbers."""
    if _NUMBER.sub("", actual) != _NUMBER.sub("", expected):
        return False
    pairs = zip(_NUMBER.finditer(actual), _NUMBER.finditer(expected), strict=False)
    for actual_match, expected_match in pairs:
        actual_value = float(actual_match[0])
        expected_value = float(expected_match[0])
        decimals, exponent = expected_match.groups("")
        last_digit = 10.0 ** (int(exponent or 0) - len(decimals))
        allowed = max(_CLAIM_SHARE * abs(expected_value), last_digit, _ROUNDING_ERROR)
        if abs(actual_value - expected_value) > allowed * (1 + _ROUNDING_ERROR):
            return False
    return True


def _error_differences(actual_file: Path, expected_file: Path) -> Iterator[str]:
    """Yield a phrase for each simulated spectrum's error that is not near its expected value.

    `actual_file` is this run's errors.csv, and `expected_file` is the one that comes with qcns.
    """
    actual = _error_rows_by_case(actual_file)
    expected = _error_rows_by_case(expected_file)
    for case in expected | actual:
        if case not in actual or case not in expected:
            yield (
                f"the errors of the simulated spectrum {case} (only one side has them: either "
                "this run's errors.csv, or the reference copy that comes with qcns)"
            )
            continue
        for measure in MEASURES:
            actual_value = float(actual[case][measure] or math.nan)
            expected_value = float(expected[case][measure] or math.nan)
            if measure == "flagged_share":
                allowed = _FLAGGED_FLOOR
            else:
                allowed = _ERROR_FLOOR + _ERROR_SHARE * abs(expected_value)
            is_close = abs(actual_value - expected_value) <= allowed  # false if either is NaN
            if not is_close:
                yield (
                    f"the {measure} of {case}, a simulated spectrum in this run's errors.csv "
                    f"({actual_value:.4g}; not {expected_value:.4g}, as in the reference results "
                    "that come with qcns)"
                )


def _error_rows_by_case(path: Path) -> dict[str, dict[str, str]]:
    """Read the table of the simulated spectra's errors, errors.csv, from `path`.

    Each row gets a key such as "dpss/t2_4/linear": the kind of probe pulse, the simulated detuning
    or T2, and the formula of the analysis.
    """
    rows = {}
    for row in table_rows(path):
        case = "/".join(row[name] for name in DIMENSIONS)
        rows[case] = row
    return rows
