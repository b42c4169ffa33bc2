"""The bins of steep spectra and of narrow lines."""

import numpy as np
import pytest

from qcns.noise.spectrum import NoiseSpectrum
from tests import studies
from tests.studies.common import reconstruct
from tests.studies.known_spectra import FLOOR, LINE, SLOPE

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")


@pytest.mark.slow
def test_unflagged_bins_are_right_for_steep_spectra_and_lines():
    totals = studies.spectrum_study(400)
    for (kind, estimator), (bins, clear, missed) in totals.items():
        assert clear > 0.55 * bins, (kind, estimator)
        assert missed <= 0.01 * clear, (kind, estimator)


def test_one_over_f_squared_is_corrected_and_its_first_bin_flagged():
    table, noise = studies.probes("flat_top"), [SLOPE | {"exponent": 2, "low_cutoff_mhz": 0.002}]
    found = reconstruct(table, studies.exact_counts(table, noise, 10**12, None))
    ratio = found.psd / NoiseSpectrum.from_settings(noise).band_average(found.edge.values)
    assert ratio.sel(estimator="log_ratio")[1:11].median() > 1.5
    np.testing.assert_allclose(ratio.sel(estimator="corrected")[1:11], 1, atol=0.25)
    assert found.bin_flags[1:, 0].all()


def test_a_line_leaves_its_neighbours_true_upper_limits():
    table = studies.probes("flat_top")
    noise = [
        FLOOR | {"level_per_hz": 2e-12},
        LINE | {"center_mhz": 1.0, "width_mhz": 1e-4, "level_per_hz": 1e-7},
    ]
    found = reconstruct(table, studies.exact_counts(table, noise, 10**9, None))
    at_zero = found.psd.values[1:] == 0
    assert at_zero.any()
    assert (found.psd_upper_limit.values[1:][at_zero] > 2e-12).all()
