"""Any bytes give a result or an InputError: seeded mutations of files that are read well."""

import io
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest

import qcns
from qcns.config.loading import load_settings
from qcns.readers.curves.points import read_curves
from qcns.readers.sheets.counts import probabilities, read_counts
from qcns.readers.waveforms.files import read_waveforms

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests/cases"
TOKENS = [
    *(bytes([byte]) for byte in b",;\t \n\r\"'#%-+.:[]{}()&*!|^/e0\0\xff"),
    b"9" * 30,
    *b"nan inf 1e999 1e-999 -1 null true idle probe axis shots time".split(),
    *b"phase stderr outcome sign delay_s (MHz) 1,000 #N/A <<: &a *a !!set \\U7fffffff".split(),
    "١٢²µ−".encode(),
]
TABLE = read_waveforms(CASES / "waveforms/six_probes.csv")
SHEET = b"probe,axis,sign,delay_s,shots,survived\n"
SHEET += b"idle,z,+,0,99,98\nidle,z,-,0,99,97\n1,y,-,,99,80\n1,y,-,,99,82\n"


def counts(path):
    return probabilities(read_counts(path, {}, TABLE), TABLE)


def noise(path):
    """What is read must be a rising table of finite levels, each of which stands in the file."""
    for convention, as_written in (
        ("dBc/Hz", lambda x: 10 * np.log10(x)),
        ("amplitude-density", lambda x: np.sqrt(2 * x)),
    ):
        table = {
            "model": "table",
            "file": str(path),
            "frequency_unit": "Hz",
            "convention": convention,
        }
        try:
            (found,) = load_settings(overrides={"amplitude_noise": [table]})["amplitude_noise"]
        except qcns.InputError:
            continue
        assert (np.diff(found["frequency_hz"]) > 0).all()
        text = path.read_bytes().decode("utf-8", "replace").replace("−", "-")
        words = re.findall(
            r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?", text, re.ASCII | re.IGNORECASE
        )
        if not re.search(r"\d[ ,]\d{3}(?!\d)|\d ?%|;.*,", text):  # which may join or scale numbers
            written, levels = np.array(words, float), np.array(found["psd"])
            for value in [*found["frequency_hz"], *as_written(levels[levels > 1e-300])]:
                assert np.isclose(written, value, rtol=1e-9, atol=0).any(), text
        return
    raise qcns.InputError("no convention reads it")


def curves(path):
    return read_curves(path, {}, 0)


READERS = {
    "counts": counts,
    "waveforms": read_waveforms,
    "noise": noise,
    "curves": curves,
    "config": lambda x: load_settings([x]),
}
MORE = {
    "counts": [SHEET],
    "config": [x.read_bytes() for x in ROOT.glob("src/qcns/config/presets/*")],
}


def mutated(content, rng):
    if content.startswith(b"PK") and rng.random() < 0.7:  # within the archive, past its checksums
        source, result = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
        with zipfile.ZipFile(result, "w") as archive:
            for name in source.namelist():
                part = source.read(name)
                archive.writestr(name, mutated(part, rng) if "sheet1" in name else part)
        return result.getvalue()
    for _ in range(rng.integers(1, 4)):
        start = rng.integers(min(len(content), rng.choice([60, 10**6])) + 1)
        end = start + rng.choice([0, 0, 1, 3, 20, 10**6], p=[0.3, 0.2, 0.2, 0.15, 0.1, 0.05])
        content = content[:start] + TOKENS[rng.integers(len(TOKENS))] + content[end:]
    return content


@pytest.mark.filterwarnings("ignore::qcns.InputWarning")
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("runs", [300, pytest.param(5000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", READERS)
def test_any_bytes_give_a_result_or_an_input_error(tmp_path, kind, runs):
    # A damaged HDF5 file is the netCDF library's to parse, and is tested with the storage.
    paths = sorted(
        x for x in (CASES / kind).iterdir() if x.suffix != ".nc" and x.stat().st_size < 9000
    )
    seeds, rng, refused = (
        [x.read_bytes() for x in paths] + MORE.get(kind, []),
        np.random.default_rng(runs),
        0,
    )
    for _ in range(runs):
        (tmp_path / "file").write_bytes(mutated(seeds[rng.integers(len(seeds))], rng))
        try:
            READERS[kind](tmp_path / "file")
        except qcns.InputError:
            refused += 1
    assert 0 < refused < runs
