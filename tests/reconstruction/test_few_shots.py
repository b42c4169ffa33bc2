"""Spectra from very few shots, whose bins must be right or flagged."""

import numpy as np
import pytest

from qcns.errors import InputError
from qcns.qubit import ReadoutError
from qcns.simulation.survival import with_shots
from tests.simulation.small_runs import simulated, spectrum_of


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rates", [(0, 0), (0.1, 0.15), (0.7, 0.24)])
@pytest.mark.parametrize(("family", "checks"), [("dephasing_robust", False), ("flat_top", True)])
def test_any_number_of_shots_gives_bins_that_are_right_or_flagged(family, checks, rates, rng):
    probes, exact = simulated(family, checks=checks)
    for shots in (1, 2, 5, 10, 30, 1000):
        spectrum = spectrum_of(probes, with_shots(exact, shots, ReadoutError(*rates), rng))
        error = np.hypot(spectrum.psd_stderr[-1], spectrum.psd_systematic[-1])
        is_right = abs(spectrum.psd[-1] - spectrum.true_psd) < 4 * error
        assert (is_right | (spectrum.bin_flags[-1] > 0)).all()
        assert "1 − P" not in spectrum.diagnosis


def test_only_simulated_counts_may_do_without_their_references(rng):
    probes, exact = simulated("dephasing_robust")
    few = with_shots(exact, 1, ReadoutError(), rng)
    assert "Raise simulation.shots" in spectrum_of(probes, few).diagnosis
    with pytest.raises(InputError, match="does not tell the two states apart"):
        spectrum_of(probes, few, is_simulated=False)
    enough = with_shots(exact, 30, ReadoutError(), rng)
    as_in_a_lab = spectrum_of(probes, enough, is_simulated=False)
    assert spectrum_of(probes, enough).to_xarray().identical(as_in_a_lab.to_xarray())
