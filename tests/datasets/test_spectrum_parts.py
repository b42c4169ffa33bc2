"""A spectrum's kind and its typed parts, on the datasets of each released format version."""

from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray

from qcns import InputError
from qcns.datasets.fit import Fit
from qcns.datasets.spectrum import Spectrum, SpectrumKind

RELEASED = Path(__file__).parents[1] / "released"
PARTS = ("qubit", "drive", "dephasing", "points", "curves")
STORED = {
    "v1/spectrum": (SpectrumKind.PROBES, set()),
    "v2/spectrum": (SpectrumKind.PROBES, {"qubit", "dephasing"}),
    "v2/results/spectra/spin_lock/t2_30": (SpectrumKind.SPIN_LOCKS, {"qubit", "dephasing"}),
    "v3/curves_spectrum": (SpectrumKind.DECAY_CURVES, {"qubit", "dephasing", "points"}),
    "v4/spectrum": (SpectrumKind.PROBES, {"qubit", "drive"}),
    "v4/curves_spectrum": (SpectrumKind.DECAY_CURVES, {"qubit", "dephasing", "points", "curves"}),
}


@pytest.mark.parametrize("name", STORED)
def test_a_stored_spectrum_has_its_kind_and_only_the_parts_that_were_measured(name):
    spectrum = Spectrum.load(RELEASED / f"{name}.nc")
    held = {part for part in PARTS if getattr(spectrum, part) is not None}
    assert (spectrum.kind, held) == STORED[name]


@pytest.mark.parametrize("name", ["v4/spectrum", "v4/curves_spectrum"])
def test_the_parts_are_stored_in_the_released_order(name):
    with netCDF4.Dataset(RELEASED / f"{name}.nc") as stored:
        assert list(Spectrum.load(RELEASED / f"{name}.nc").variables()) == list(stored.variables)


def test_a_variable_of_a_part_can_be_read_by_its_stored_name():
    stored = xarray.load_dataset(RELEASED / "v4/curves_spectrum.nc")
    spectrum = Spectrum.load(stored)
    np.testing.assert_array_equal(spectrum.dephasing_psd, stored.dephasing_psd)
    assert spectrum.qubit_t1 == stored.qubit_t1
    assert spectrum.drive_gain is None
    with pytest.raises(AttributeError, match="no_such_variable"):
        _ = spectrum.no_such_variable


def test_a_part_that_has_lost_a_variable_is_refused_by_name():
    stored = xarray.load_dataset(RELEASED / "v4/curves_spectrum.nc")
    with pytest.raises(InputError, match="lacks the variable 'dephasing_psd_stderr'"):
        Spectrum.load(stored.drop_vars("dephasing_psd_stderr"))


@pytest.mark.parametrize("name", ["value", "stderr", "variation"])
def test_a_fit_that_has_lost_a_variable_of_its_parameters_is_refused_by_name(name):
    stored = xarray.load_dataset(RELEASED / "v4/fit.nc")
    with pytest.raises(InputError, match=f"lacks the variable '{name}'"):
        Fit.load(stored.drop_vars(name))
