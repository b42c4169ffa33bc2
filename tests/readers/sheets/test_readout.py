"""One run, as counts, as I and Q, as a signal and as photons."""

import functools

import numpy as np
import pandas as pd
import pytest

import qcns
from tests import studies
from tests.studies import curve_studies
from tests.studies.common import reconstruct
from tests.studies.line import Lab
from tests.studies.line_studies import exported

LEVEL, SHOTS = 5e-11, 200_000
ENDS = 3e-3 + 1e-3j, 2.2e-3 + 1.9e-3j  # the two states in the IQ plane, in V
AMPLIFIER = 1.5e-3  # V, of one shot in each quadrature


@functools.cache
def experiment():
    played, sheet = exported(studies.probes("flat_top"), checks=True)
    rows = Lab(LEVEL, misread=(0, 0)).run(played, sheet, 10**14, np.random.default_rng(1), 1)
    return (
        played,
        sheet.drop(columns="shots"),
        np.where(rows.sign == "+", rows.survived, 10**14 - rows.survived) / 1e14,
    )


def as_read(form, sheet, chance, rng, shots=SHOTS):
    plus = rng.binomial(shots, chance) / shots
    mean = (
        ENDS[1]
        + (ENDS[0] - ENDS[1]) * plus
        + AMPLIFIER / shots**0.5 * rng.normal(size=(len(plus), 2)) @ [1, 1j]
    )
    stderr = np.sqrt((AMPLIFIER**2 + (ENDS[0] - ENDS[1]).real ** 2 * chance * (1 - chance)) / shots)
    if form == "repeated signal":
        return pd.concat(
            [
                as_read("signal", sheet, chance, rng, shots // 8).drop(columns="stderr")
                for _ in range(8)
            ]
        )
    columns = {
        "counts": {
            "shots": shots,
            "survived": np.rint(shots * np.where(sheet.sign == "+", plus, 1 - plus)),
        },
        "IQ": {"I (V)": mean.real, "Q (V)": mean.imag, "shots": shots},
        "signal": {"signal": mean.real, "stderr": stderr},
        "photons": {
            "shots": 100 * shots,
            "photons": rng.poisson(100 * shots * (0.24 + 0.06 * chance)),
        },
    }
    return sheet.assign(**columns[form])


@pytest.mark.parametrize("form", ["counts", "IQ", "signal", "repeated signal", "photons"])
def test_every_form_of_readout_gives_the_spectrum_with_true_errors(form, rng):
    played, sheet, chance = experiment()
    found = [
        reconstruct(played, as_read(form, sheet, chance, rng)).sel(estimator="corrected")
        for _ in range(10)
    ]
    pulls = np.array([(x.psd - LEVEL) / np.hypot(x.psd_stderr, x.psd_systematic) for x in found])[
        :, :-1
    ]
    assert abs(pulls.mean()) < 0.4
    assert pulls.std() == pytest.approx(1, abs=0.2)
    assert not any(x.bin_flags.any() or x.diagnosis.item() for x in found)


@pytest.mark.parametrize(
    ("form", "change", "message"),
    [
        ("signal", lambda rows: rows.drop(columns="stderr"), "Add the column 'stderr'"),
        ("photons", lambda rows: rows.drop(columns="shots"), "needs the column 'shots'"),
        ("photons", lambda rows: rows.assign(photons=rows.photons / rows.shots), "whole number"),
        ("IQ", lambda rows: rows[rows.probe != "idle"], "need reference rows"),
        ("IQ", lambda rows: rows.rename(columns={"Q (V)": "Q (mV)"}), "differ in their unit"),
    ],
)
def test_what_an_analog_readout_leaves_open_is_asked_for(form, change, message, rng):
    played, sheet, chance = experiment()
    with pytest.raises(qcns.InputError, match=message):
        reconstruct(played, change(as_read(form, sheet, chance, rng)))


def test_decay_curves_may_hold_photons_too(rng):
    table = curve_studies.curves(
        curve_studies.humped, curve_studies.PULSES, 24, 10**12, rng
    ).assign(sign="+")
    references = pd.DataFrame(
        {"pulses": 0, "duration_s": 0, "survived": [10**12, 0], "sign": ["+", "-"]}
    )
    table = pd.concat([table, references]).assign(shots=10**7)
    table["photons"] = rng.poisson(1e7 * (0.24 + 0.06 * table.pop("survived") / 1e12))
    clear, missed, errors = curve_studies.verdict(
        reconstruct("cpmg", table, t1_us=1e9), curve_studies.humped
    )
    assert (clear >= 10, missed, np.median(errors) < 0.05) == (True, 0, True)
