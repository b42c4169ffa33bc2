"""Bad tables of decay curves are refused with their cause."""

import numpy as np
import pytest

import qcns

CURVE = "".join(f"1,{t},{np.exp(-t / 20):.4f},0.01\n" for t in range(2, 40, 3))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"pulses,tau (us),coherence,stderr\n{CURVE}", "'tau .us.' is ambiguous"),
        (f"pulses,duration,coherence,stderr\n{CURVE}", "has no unit"),
        (
            f"pulses,duration_us,coherence,stderr\n{CURVE}1,3,87,0.01\n",
            "row 15: the coherence is 87",
        ),
        (f"pulses,duration_us,coherence,stderr\n{CURVE}1.5,3,0.8,0.01\n", "row 15: .*whole number"),
        (f"pulses,duration_us,coherence,stderr\n{CURVE}1,-3,0.8,0.01\n", "row 15: .*negative"),
        (f"pulses,duration_us,level,stderr\n{CURVE}", "coherence=level"),
        ("pulses,duration_us,coherence,stderr\n1,3,0.8,0.01\n", "at least 5 sequences"),
    ],
)
def test_a_bad_table_of_curves_is_refused_with_its_cause(text, message, tmp_path):
    (tmp_path / "c.csv").write_text(text)
    with pytest.raises(qcns.InputError, match=message):
        qcns.reconstruct("cpmg", tmp_path / "c.csv")
