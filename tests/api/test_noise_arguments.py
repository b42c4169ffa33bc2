"""Noise that is given as a list, as a YAML file or as a measured spectrum."""

import numpy as np
import pytest
import yaml

import qcns
from tests import studies
from tests.studies.known_spectra import FLOOR, LINE


@pytest.mark.filterwarnings("ignore::qcns.InputWarning")
def test_a_fits_yaml_and_a_measured_spectrum_serve_as_noise(tmp_path):
    table, noise = (
        studies.fit_probes(),
        [FLOOR | {"cutoff_mhz": 2}, LINE | {"cutoff_mhz": 2, "width_mhz": 0.3}],
    )
    (tmp_path / "fit.yaml").write_text(yaml.safe_dump({"amplitude_noise": noise}))
    errors = (qcns.gate_error(x, [3e6], 1e-6).infidelity for x in (tmp_path / "fit.yaml", noise))
    assert next(errors) == next(errors)
    counts = qcns.simulate(table, amplitude_noise=tmp_path / "fit.yaml", realizations=4)
    again = qcns.simulate(table, amplitude_noise=qcns.reconstruct(table, counts), realizations=4)
    np.testing.assert_allclose(again.amplitude_overlap, counts.amplitude_overlap, rtol=0.01)
    with pytest.raises(qcns.InputError, match="holds no dephasing noise"):
        qcns.simulate(table, dephasing_noise=tmp_path / "fit.yaml")
