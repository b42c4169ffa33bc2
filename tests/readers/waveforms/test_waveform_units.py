"""The unit of a waveform, in a file's attributes or above its table."""

import numpy as np
import pytest
import xarray

import qcns
from qcns.readers.waveforms.files import read_waveforms
from tests.readers.case_files import CASES, GOOD, first_bin, near


@pytest.mark.parametrize(
    "where", [{"unit": "Hz"}, {"UNITS": "Hz"}, {"long_name": "Rabi rate (Hz)"}, {}]
)
def test_a_unit_in_any_attribute_is_honoured(where):
    table = xarray.load_dataset(CASES / "waveforms/unit_attribute.nc")
    table.rabi_rate.attrs, table.attrs = where, {} if where else {"Rabi_rate_unit": "Hz"}
    assert float(first_bin(GOOD, table).psd) == near(2e-10)


@pytest.mark.parametrize(
    "title", ["Time in ns, Rabi rate in MHz", "# units: ns, MHz", "time_unit,ns\nrabi_unit,MHz"]
)
def test_a_unit_above_a_waveform_table_is_honoured(title, tmp_path):
    (tmp_path / "w.csv").write_text(f"{title}\ntime,rabi_rate\n0,2\n100,2\n")
    found = read_waveforms(tmp_path / "w.csv")
    assert (found.dt, found.rabi_rate[0, 0]) == (near(1e-7), near(4e6 * np.pi))
    (tmp_path / "w.csv").write_text(f"{title}\ntime (us),rabi_rate\n0,2\n100,2\n")
    with pytest.raises(qcns.InputError, match="is given the units"):
        read_waveforms(tmp_path / "w.csv")
