import re
from pathlib import Path

import pytest

from qcns.config.loading import load_settings
from qcns.errors import InputError
from qcns.pipeline.launch import WORKFLOW


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "my run.yaml").write_bytes(text.encode(encoding))
        return load_settings([tmp_path / "my run.yaml"])

    return load


def keys(settings, prefix=""):
    for key, value in settings.items():
        is_section = isinstance(value, dict) and value
        yield from keys(value, f"{prefix}{key}.") if is_section else [prefix + key]


def test_the_shipped_config_is_the_defaults():
    assert load_settings([WORKFLOW / "config.yaml"]) == load_settings()


def test_every_key_is_documented():
    page = Path(WORKFLOW, "docs/config.md").read_text()
    assert [key for key in keys(load_settings()) if f"{key.split('.')[-1]}`" not in page] == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_spelling_changes_nothing(load, encoding):
    plain = load("seed: 10\nsimulation: {t2_us: [4, 10]}\nprobes: {dt_ns: 10.0}")
    odd = "# µ\r\nprobes: {dt_ns: 1e1}\r\nsimulation:\r\n  t2_us: ['10', 4.0, 4]\r\nseed: 010\r\n"
    assert repr(load(odd, encoding)) == repr(plain)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("probes: {sampels: 5}", "probes.sampels: unknown key; did you mean 'samples'?"),
        ("probes: {families: [dps]}", "probes.families[0]: 'dps' is unknown; did you mean 'dpss'?"),
        ("probes: {samples: many}", "probes.samples: must be a number"),
        ("probes: {samples: 100.5}", "probes.samples: must be a whole number"),
        ("probes: 3", "probes: must hold keys and values"),
        ("seed: true", "seed: must be a number"),
        ("simulation: {t2_us: 4}", "simulation.t2_us: must be a list"),
        ("simulation: {t2_us: [4, -6]}", "simulation.t2_us[1]: must be above 0"),
        ("optimization: {epsilon: .nan}", "optimization.epsilon: must be"),
        ("optimization: {epsilon: inf}", "optimization.epsilon: must be finite"),
        ("seed: 1\nseed: 2", "line 2: the key 'seed' is repeated"),
        ("probes: {frequencies: 5000}", "probes.frequencies: reaches 50 MHz"),
        ("simulation: {realizations: 1e12}", "simulation.realizations: must be at most"),
        (
            "amplitude_noise: [{model: flat, level_per_hz: 1, cutoff_mhz: 60}]",
            "[0].cutoff_mhz: the noise reaches 60 MHz",
        ),
        (
            "amplitude_noise: [{model: table, file: a.csv, frequency_unit: Hz}]",
            "[0].convention: must be stated",
        ),
        ("dephasing_noise: []", "dephasing_noise: has no power"),
        ("simulation: {readout_error: {survived_as_lost: 0.1}}", "set simulation.shots too"),
        (
            "measurements: {a: {waveforms: dpss, counts: no.csv}}",
            "measurements.a.counts: there is no file",
        ),
        ("measurements: {../a: {waveforms: dpss, counts: no.csv}}", "use only letters"),
        ("probes: [1", "line 1"),
        ("- seed", "must hold keys and values"),
    ],
)
def test_a_bad_config_names_the_file_and_the_key(load, text, message):
    with pytest.raises(InputError, match=r"my run\.yaml.*" + re.escape(message)):
        load(text)


def test_a_hundred_times_the_papers_sizes_is_within_the_limits():
    grid = {"samples": 2_000_000, "frequencies": 20_000}
    simulation = {"realizations": 102_400, "t2_us": list(range(1, 2001))}
    larger = {"optimization": {**grid, "orders": 300}, "probes": grid, "simulation": simulation}
    assert load_settings(overrides=larger)["probes"]["samples"] == 2_000_000
