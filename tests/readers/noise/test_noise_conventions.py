"""The conventions and units of a noise table's levels."""

import math

import pytest

from qcns.errors import InputError
from tests.readers.user_files import noise_in


def test_the_conventions_of_a_noise_table(file):
    two_sided = noise_in(file("0.1,1e-11\n1,1e-12\n"))
    assert two_sided["frequency_hz"] == [1e5, 1e6]
    assert noise_in(file("f (kHz),S\n1000,2e-12\n100,2e-11\n"), "kHz", "one-sided") == two_sided
    decibels = file("Offset (Hz),L(f) dBc/Hz\n1e5,-110\n1e6,-120\n")
    assert noise_in(decibels, "Hz", "dBc/Hz")["psd"] == pytest.approx(
        two_sided["psd"], rel=1e-9, abs=0
    )
    phase_noise = noise_in(decibels, "Hz", "dBc/Hz", "dephasing_noise")["psd"]
    assert phase_noise == pytest.approx([0.1 * math.pi**2, math.pi**2])
    assert noise_in(decibels, "Hz", "dBc/Hz", cutoff_mhz=0.5)["psd"][-1] == pytest.approx(
        2e-12, rel=1e-9, abs=0
    )
    with pytest.raises(InputError, match="names another unit"):
        noise_in(decibels, "MHz", "dBc/Hz")
    with pytest.raises(InputError, match="names another convention"):
        noise_in(decibels, "Hz", "one-sided")
