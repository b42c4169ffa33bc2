"""The variance that a fit reports for a broad line."""

import pytest
from scipy import integrate

from tests import studies
from tests.studies.known_spectra import LINE


def test_a_broad_lines_variance_stops_at_dc_and_at_the_cutoff(rng):
    broad = LINE | {"center_mhz": 0.5, "width_mhz": 1, "cutoff_mhz": 2, "level_per_hz": 4e-11}
    table = studies.fit_probes()
    fit = studies.fit(
        table, studies.exact_counts(table, [broad], 10**7, rng), amplitude_noise=[broad]
    )
    expected = (
        2 * integrate.quad(lambda hertz: studies.level_at([broad], hertz), 0, 2e6, epsabs=0)[0]
    )
    assert fit.value.sel(parameter="amplitude_noise[0].variance") == pytest.approx(
        expected, rel=0.005
    )
