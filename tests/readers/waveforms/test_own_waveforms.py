"""A user's own waveforms, as a table or as netCDF, with even or uneven steps."""

import numpy as np
import pytest
import xarray

from qcns.errors import InputError
from qcns.readers.waveforms.files import read_waveforms
from tests.readers.user_files import RATES


@pytest.mark.parametrize(
    "text",
    [
        "time,probe_2,probe_1,note\n0,3e6,1e6,new\n1e-7,0,-1e6\n2e-7,-3e6,2e6\n3e-7,0,-2e6",
        "Time (ns);1 (rad/µs);2 (rad/µs)\n0;1;3\n100;-1;0\n200;2;-3\n300;-2;0",
        "probe,time_us,rabi_rate_rad_per_us\n"
        + "".join(f"{p + 1},{n / 10},{RATES[p, n] / 1e6}\n" for n in range(4) for p in (1, 0)),
    ],
)
def test_own_waveforms_as_a_table(file, text):
    waveforms = read_waveforms(file(text))
    np.testing.assert_allclose(waveforms.rabi_rate, RATES)
    assert (list(waveforms.probe), waveforms.dt) == ([1, 2], pytest.approx(1e-7))


def test_own_waveforms_as_netcdf_in_other_units(tmp_path):
    rate = (("time", "probe"), RATES.T / (2e6 * np.pi), {"units": "MHz"})
    time = ("time", [50, 150, 250, 350], {"units": "ns"})
    xarray.Dataset({"rabi_rate": rate}, {"time": time}).to_netcdf(tmp_path / "own.nc")
    waveforms = read_waveforms(tmp_path / "own.nc")
    np.testing.assert_allclose(waveforms.rabi_rate, RATES)
    assert list(waveforms.modulation_frequency) == pytest.approx([5e6, 2.5e6])


def test_uneven_steps_are_cut_into_even_ones(file):
    waveforms = read_waveforms(file("time_ns,rabi_rate\n0,3e6\n20,-2e6\n50,0\n"))
    assert waveforms.rabi_rate.tolist() == [[3e6, 3e6, -2e6, -2e6, -2e6]]
    with pytest.raises(InputError, match="length of the last is unknown"):
        read_waveforms(file("time_ns,rabi_rate\n0,3e6\n20,-2e6\n50,1\n"))
