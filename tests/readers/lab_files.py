"""One T1 curve, and writers that save it as labs do. They share no code with qcns's readers.

The files in `cases/quantify` were written by quantify-core 0.9.1, from a simulated qubit with a T1
of 100 µs. In `flux.hdf5` it falls to 80 and 60 µs at the flux biases 0.1 and 0.2 V.
"""

import functools
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import qcns
from tests.studies.common import reconstruct

CASES = Path(__file__).parents[1] / "cases"
CLEAN = pd.read_csv(CASES / "files/clean.csv")
TIME_US = CLEAN["time (us)"].to_numpy(float)
IQ = CLEAN["I"].to_numpy() + 1j * CLEAN["Q"].to_numpy()
TEXT = h5py.string_dtype()


def read(file, words="", **keywords):
    """The result of a file, with its words as they are typed. The default sequence is T1."""
    given = dict(word.split("=", 1) for word in words.split()) if isinstance(words, str) else words
    return reconstruct(counts={"file": file, "sequence": "t1", **given}, **keywords)


def refusal(file, words="", **keywords):
    with pytest.raises(qcns.InputError) as caught:
        read(file, words, **keywords)
    return str(caught.value)


def assert_is_clean(found, rel=1e-4):
    """The result has the T1, the error and the points of the clean file."""
    assert found.sizes["probe"] == len(TIME_US)
    assert found.qubit_t1.item() == pytest.approx(clean().qubit_t1.item(), rel=rel)
    assert found.qubit_t1_stderr.item() == pytest.approx(clean().qubit_t1_stderr.item(), rel=0.02)


def assert_time(found, truth_us):
    time_us = 1e6 * found.decay_time.item()
    assert abs(time_us - truth_us) < 3e6 * found.decay_time_stderr.item() < 0.6 * truth_us


@functools.cache
def clean():
    return read(CASES / "files/clean.csv", "duration=time")


def decays(rng, t1_us, noise=0.01, time_us=TIME_US):
    """A row of signals for each T1."""
    curves = np.exp(-time_us / np.array(t1_us, float)[:, None])
    return curves + rng.normal(0, noise, curves.shape)


def write_hdf5(path, arrays, attributes=None, **options):
    """Save each array under its path. `attributes` are by the path of an array or a group."""
    with h5py.File(path, "w", **options) as file:
        for name, values in arrays.items():
            file[name] = values
        for name, own in (attributes or {}).items():
            file[name].attrs.update(own)
    return path


def write_labber(path, stepped, logged, units, group="/", mode="w"):
    """Save a log as Labber does. Each channel is a (step, sweep) array, and may be complex."""
    names, columns = [], []
    for name, values in (stepped | logged).items():
        if np.iscomplexobj(values):
            names += [(name, "Real"), (name, "Imaginary")]
            columns += [values.real, values.imag]
        else:
            names.append((name, ""))
            columns.append(values)
    channel_type = [("name", TEXT), ("unitPhys", TEXT), ("unitInstr", TEXT), ("gain", float)]
    with h5py.File(path, mode) as file:
        log = file.require_group(group)
        log["Data/Data"] = np.stack(np.broadcast_arrays(*columns), axis=1)
        log["Data/Channel names"] = np.array(names, [("name", TEXT), ("info", TEXT)])
        log["Data"].attrs["Completed"] = True
        log["Channels"] = np.array([(*pair, "V", 1.0) for pair in units.items()], channel_type)
        log["Step list"] = np.array([(name,) for name in stepped], [("channel_name", TEXT)])
        log["Log list"] = np.array([(name,) for name in logged], [("channel_name", TEXT)])
    return path
