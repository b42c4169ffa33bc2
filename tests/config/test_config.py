"""Loading a config: its defaults, its spellings, its limits and its refusals."""

import re
from pathlib import Path

import pytest

from qcns.config.loading import load_settings
from qcns.errors import InputError, InputWarning
from qcns.pipeline.launch import WORKFLOW
from qcns.pipeline.plan import Plan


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
    documented = set(re.findall(r"^\| `([\w.]+)` \|", page.partition("## Noise")[0], re.MULTILINE))
    assert documented == set(keys(load_settings()))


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
        ("simulation: {t2_us: }", "simulation.t2_us: must be a list"),
        ("qubit: {anharmonicity_mhz: 0}", "qubit.anharmonicity_mhz: must not be 0"),
        ("probes: {samples: 2000000, frequencies: 4000}", "over the limit of 100,000,000"),
        ("seed: " + "[" * 5000, "nested over 20 deep"),
        ("seed: &a [*a]", "with its aliases"),
        ("seed: !!binary AAAA", "has a YAML tag"),
        ("simulation: {t2_us: [4, -6]}", "simulation.t2_us[1]: must be above 0"),
        ("optimization: {epsilon: .nan}", "optimization.epsilon: must be"),
        ("optimization: {epsilon: inf}", "optimization.epsilon: must be finite"),
        ("seed: 1\nseed: 2", "line 2: the key 'seed' is repeated"),
        ("probes: {samples: 1000, frequencies: 500}", "probes.frequencies: reaches 50 MHz"),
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


def test_ten_times_each_of_the_papers_sizes_is_within_the_limits():
    simulation = {"realizations": 102_400, "t2_us": list(range(1, 2001))}
    for grid in ({"samples": 200_000}, {"frequencies": 2000}):
        probes = grid | {"families": ["dpss"]}
        larger = {
            "optimization": {**grid, "orders": 30},
            "probes": probes,
            "simulation": simulation,
        }
        assert load_settings(overrides=larger)["simulation"]["realizations"] == 102_400


def case(name):
    return load_settings([WORKFLOW / f"tests/cases/config/{name}.yaml"])


@pytest.mark.filterwarnings("error")
def test_what_people_write_is_accepted(load):
    assert Plan(case("negative_detuning")).scenarios("detuning") == [
        "detuning_-0.1",
        "detuning_0",
        "detuning_0.1",
    ]
    assert case("scalar")["simulation"]["t2_us"] == [50]
    assert (
        case("empty_section") == load("qubit:\nsimulation:\n  readout_error:\n") == load_settings()
    )
    assert "t2_measured" in Plan(load("simulation: {t2_us: [measured, 4]}")).all_scenarios


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("empty_combined", "simulation.combined.t2_us to"),
        ("no_scenario", "has no scenario"),
        ("over_rabi_limit", "96.2 MHz.*calibrated"),
    ],
)
def test_what_is_unlikely_to_be_meant_warns(name, message):
    with pytest.warns(InputWarning, match=f"{name}.yaml.*{message}"):
        case(name)


@pytest.mark.parametrize("name", ["anchors", "huge"])
def test_what_is_too_large_is_refused(name):
    with pytest.raises(InputError, match=f"{name}.yaml.*(over|at most) "):
        case(name)
