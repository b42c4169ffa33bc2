"""Files that imitate what labs really save, each with its right answer."""

import re
import shlex
import shutil
import tracemalloc

import pytest
import xarray

from qcns.cli import main
from tests.readers.lab_files import (
    CASES,
    IQ,
    TIME_US,
    assert_is_clean,
    assert_time,
    clean,
    read,
    refusal,
    write_hdf5,
    write_labber,
)
from tests.studies.common import reconstruct

FILES = CASES / "files"
QUADRATURES = "duration_us=t I=I Q=Q"


def test_the_clean_file_has_a_t1_of_100_us():
    assert_time(clean(), 100)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("time_msec.csv", "duration=1"),
        ("unit_amid_name.csv", "duration=1"),
        ("capital_s.csv", "duration=1"),
        ("t1_{i}.csv", "duration=time"),
        ("dangling_link.h5", QUADRATURES),
        ("compound.h5", QUADRATURES),
        ("compound.h5", "duration_us=1 I=2 Q=3"),
        ("three_columns.h5", "duration_us=1 I=2 Q=3"),
        ("three_columns.h5", "duration_us=data[:,0] I=data[:,1] Q=data[:,-1]"),
        ("with_notes.npz", "duration_s=t I=z.real Q=z.imag"),
        ("with_notes.npz", "duration_s=t signal=z"),
        ("with_raw_shots.h5", QUADRATURES),
    ],
)
def test_these_give_the_result_of_the_clean_file(name, words):
    assert_is_clean(read(FILES / name, words))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("polar.hdf5", "duration=x0 magnitude=y0 phase=y1"),
        ("two_groups.h5", "duration_us=sweep/t coherence=data/y"),
        ("half_precision.h5", "duration_us=t coherence=y"),
        ("lzf.h5", "duration_us=t coherence=y"),
    ],
)
def test_these_give_an_echo_of_40_us(name, words):
    found = read(FILES / name, f"sequence=echo {words}")
    assert found.sizes["probe"] == 40
    assert_time(found, 40)


@pytest.mark.parametrize(
    ("name", "words", "said"),
    [
        (
            "time_usec.csv",
            "duration_ns=1",
            "ns, by the word duration_ns=1, and usec, by its header",
        ),
        ("eight_pulses.csv", "sequence=cpmg duration=time pulses=16", "pulses=16, and 8, by the"),
        ("polar.hdf5", "sequence=echo duration=x0 I=y0 Q=y1", "words magnitude=y0 phase=y1"),
        ("aborted.h5", QUADRATURES, r"'t' has 50 values, and 'I' has 40 .* 't\[:40\]'"),
        ("square.h5", QUADRATURES, "which axis is time. Add the word time_axis=1"),
        ("square.h5", f"{QUADRATURES} time_axis=0", "no repeats"),
        ("rows.h5", "duration_us=x signal=y", "--select row=0, or analyse each with --by row"),
        ("with_raw_shots.h5", "duration_us=t signal=raw", "'raw': has over 5,000,000 rows"),
    ],
)
def test_these_are_refused_with_their_cause(name, words, said):
    assert re.search(said, refusal(FILES / name, words))


def test_the_advice_of_each_refusal_works():
    assert_time(read(FILES / "aborted.h5", "duration_us=t[:40] I=I Q=Q"), 100)
    assert_time(read(FILES / "square.h5", f"{QUADRATURES} time_axis=1"), 100)
    chosen = read(FILES / "rows.h5", "duration_us=x signal=y", select={"row": "0"})
    assert_time(chosen, 50)
    by_index = read(FILES / "rows.h5", "duration_us=x signal=y[0]")
    each = read(FILES / "rows.h5", "duration_us=x signal=y", by="row")
    assert each.sizes["row"] == 3
    for other in (by_index, each.isel(row=0)):
        assert other.decay_time.item() == pytest.approx(chosen.decay_time.item())


def test_a_file_that_is_listed_twice_counts_once():
    entry = {"file": FILES / "clean.csv", "sequence": "t1", "duration": "time"}
    xarray.testing.assert_identical(reconstruct(counts=[entry, entry]), clean())


def test_raw_shots_that_no_word_names_take_no_memory():
    """They would take 1.6 GB."""
    clean()  # which imports all that the fit needs
    tracemalloc.start()
    read(FILES / "with_raw_shots.h5", QUADRATURES)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 50e6


def test_a_labber_log_gives_its_fringes():
    found = read(FILES / "matrix.h5", "sequence=ramsey duration_s=Delay signal=Voltage")
    assert_time(found, 8)
    assert found.fringe_frequency.item() == pytest.approx(300e3, rel=0.01)


def test_a_second_sweep_of_quantify_is_not_pooled():
    path = CASES / "quantify/flux.hdf5"
    assert "--select x1=0," in refusal(path, "duration=x0 I=y0 Q=y1")
    assert_time(read(path, "duration=x0 I=y0 Q=y1", select={"x1": "0.1"}), 80)
    each = read(path, "duration=x0 I=y0 Q=y1", by="x1")
    assert 1e6 * each.qubit_t1.values == pytest.approx([100, 80, 60], rel=0.03)


def test_quantifys_arrays_go_by_their_own_names_too():
    assert_time(read(CASES / "quantify/polar.hdf5", "duration=tau magnitude=magn phase=phase"), 100)
    assert "swapped" in refusal(CASES / "quantify/polar.hdf5", "duration=x0 magnitude=y1 phase=y0")


def test_a_refusal_counts_the_columns_as_the_words_do():
    said = refusal(CASES / "quantify/iq.hdf5", "sequence=cpmg duration=x0 I=y0 Q=y1")
    numbers = {name: number for number, name in re.findall(r"(\d): '(\w+)'", said)}
    words = {"duration": numbers["x0"], "I": numbers["y0"], "Q": numbers["y1"]}
    assert_time(read(CASES / "quantify/iq.hdf5", words), 100)


def test_the_manuals_commands_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(CASES / "quantify/iq.hdf5", "dataset.hdf5")
    shutil.copy(CASES / "quantify/polar.hdf5", "polar.hdf5")
    delay, voltage = "Pulses - Delay", "Digitizer - Voltage"
    stepped, logged = {delay: TIME_US[:, None] / 1e6}, {voltage: IQ[:, None]}
    write_labber("log.hdf5", stepped, logged, {delay: "s", voltage: "V"})
    write_hdf5("run.h5", {"sweep/t": TIME_US, "data/I": IQ.real, "data/Q": IQ.imag})

    manual = (CASES.parents[1] / "docs/files.md").read_text()
    commands = [
        shlex.split(line)[1:] for line in re.findall("^qcns reconstruct .*", manual, re.MULTILINE)
    ]
    assert len(commands) == 4
    for command in commands:
        assert main(command) == 0
        found = xarray.load_dataset(command[command.index("--out") + 1])
        assert found.qubit_t1.item() == pytest.approx(1e-4, rel=0.02)
