"""The figures of the manual from the studies of bins, fits and plans.

./run python -m tests.studies prints them.
"""

import tempfile
from pathlib import Path

from tests.studies.bin_studies import (
    FAMILIES,
    KNOWLEDGE,
    oracle_study,
    pooled,
    qubit_study,
    spectrum_study,
)
from tests.studies.fit_studies import FIT_BIN_MHZ, fit_study, invented_lines
from tests.studies.plan_studies import plan_study


def main():
    qubits, exact, spectra = qubit_study(500), oracle_study(200), spectrum_study(1000)
    groups = [
        (f"{name}, {x}", totals, x)
        for name, totals in (("Monte Carlo", qubits), ("master equation", exact))
        for x in (*FAMILIES, *KNOWLEDGE)
    ]
    for name, totals, label in groups + [(kind, spectra, kind) for kind in dict(spectra.keys())]:
        for estimator in ("log_ratio", "corrected"):
            bins, clear, missed = pooled(totals, label, estimator)
            print(
                f"{name}, {estimator}: {clear} of {bins} bins have no flag, and {missed} of "
                "those miss"
            )
    errors, pulls = fit_study(150)
    print(
        f"Fits: the exponent within {abs(errors[:, 2]).max():.3f}, the centre within "
        f"{abs(errors[:, 4]).max() / FIT_BIN_MHZ:.4f} bins"
    )
    print(
        f"Fits: {(abs(pulls) < 1).mean():.1%} within one error; {invented_lines(200)} "
        "invented lines in 200"
    )
    with tempfile.TemporaryDirectory() as folder:
        print(
            "Plan: {:.3f} of the shots, and scatter {:.3f} of the forecast".format(
                *plan_study(Path(folder), 200)
            )
        )


if __name__ == "__main__":
    main()
