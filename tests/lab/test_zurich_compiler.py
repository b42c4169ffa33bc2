"""The exported files for Zurich Instruments, judged by the maker's SeqC compiler."""

import json
from pathlib import Path

import numpy as np
import pytest

import qcns
from qcns.lab.instruments import INSTRUMENTS
from tests.lab.zurich import DEVICES

pytestmark = [pytest.mark.stacks, pytest.mark.usefixtures("in_a_folder")]


def compiled(instrument, code, **files):
    import zhinst.core

    device, options = DEVICES[instrument]
    return zhinst.core.compile_seqc(code, device, **options, **files)[1]


@pytest.mark.parametrize("instrument", DEVICES)
@pytest.mark.parametrize("anharmonicity", [None, -250])
def test_the_files_compile_as_they_are(instrument, anharmonicity):
    table = qcns.probes("flat_top", samples=10_000, frequencies=3)
    played = qcns.export(
        table, "out", format="awg", instrument=instrument, anharmonicity_mhz=anharmonicity
    )
    manifest = json.loads(Path("out/manifest.json").read_text())
    assert manifest["sample_rate_hz"] * manifest["clock_divider"] == INSTRUMENTS[instrument].clock
    assert float(played.time[1]) * played.sizes["time"] == pytest.approx(1e-4, rel=2e-3)
    for program in manifest["programs"]:
        code = Path("out", program["file"]).read_text()
        assert f", {int(np.log2(manifest['clock_divider']))});" in code
        assert compiled(instrument, code, wavepath="out", waveforms=None)["messages"] == ""


@pytest.mark.parametrize("instrument", DEVICES)
def test_the_memory_is_the_compilers(instrument):
    memory = INSTRUMENTS[instrument].memory
    pair = "wave i = placeholder({0}); wave q = placeholder({0}); playWave(1, i, 2, q);"
    compiled(instrument, pair.format(memory // 2))
    with pytest.raises(RuntimeError, match="memory"):
        compiled(instrument, pair.format(memory // 2 + 16))
