"""What a user is told about an unusual config: the file at fault, the key and the cure."""

import re
from pathlib import Path

import pytest
import yaml
from snakemake.cli import parse_config

from qcns.config.loading import load_settings
from qcns.config.misplaced import refuse_dotted_keys
from qcns.errors import InputError, warnings_to
from qcns.pipeline.launch import WORKFLOW


@pytest.fixture
def said(tmp_path, monkeypatch):
    """The error, or else the warnings, for these files and overrides over the workflow's config."""
    monkeypatch.chdir(tmp_path)

    def said(*texts, **overrides):
        files = [Path(name) for name in ("first.yaml", "second.yaml")[: len(texts)]]
        for file, text in zip(files, texts, strict=True):
            file.write_text(text)
        warnings = []
        try:
            with warnings_to(warnings.append):
                load_settings([WORKFLOW / "config.yaml", *files], overrides)
        except InputError as error:
            return str(error)
        return "\n".join(f"warning: {text}" for text in warnings)

    return said


AT_ODDS = "is at odds with a key that is left at its default."
NO_SCENARIO = "simulation: {detunings_rad_per_us: [], t2_us: [], combined: {t2_us: []}}"
BLAMED = [
    ("simulation: {t2_us: 0}", "simulation.t2_us[0]: must be above 0"),
    ("simulation: {t2_us: [measured, 0]}", "simulation.t2_us[1]: must be above 0"),
    ("simulation: {combined: {t2_us: x}}", "simulation.combined.t2_us[0]: must be a number"),
    ("probes: {families: dps}", "probes.families[0]: 'dps' is unknown"),
    ("amplitude_noise: {model: flat, cutoff_mhz: 2}", "amplitude_noise[0].level_per_hz: is miss"),
    ("amplitude_noise: {level_per_hz: 1}", "amplitude_noise[0]: needs a 'model'"),
    ("dephasing_noise: {model: flat, cutoff_mhz: 60}", "dephasing_noise[0].cutoff_mhz: the noise"),
    ("probes: {samples: 100}", f"probes.samples: {AT_ODDS} probes.frequencies: reaches 200 MHz"),
    ("optimization: {samples: 300}", f"optimization.samples: {AT_ODDS} optimization.frequencies"),
    ("probes: {dt_ns: 300}", f"probes.dt_ns: {AT_ODDS} amplitude_noise[0].cutoff_mhz: the noise"),
    ("probes: {families: flat_top, dt_ns: 1}", f"probes.dt_ns: {AT_ODDS} probes.max_rabi_mhz: no"),
    ("probes: {families: spin_lock, max_rabi_mhz: 1}", "probes.max_rabi_mhz: a spin lock at 2"),
    ("probes: {frequencies: 400}", f"probes.frequencies: {AT_ODDS} probes.max_rabi_mhz: the high"),
    ("simulation: {readout_error: {lost_as_survived: 0.1}}", "simulation.readout_error: acts on"),
    ("probes: {families: dpss, dt_ns: 10e-9}", "probes.dt_ns: 1e-08 ns is under a picosecond"),
    ("optimization: {dt_ns: 5e-9}", "optimization.dt_ns: 5e-09 ns is under a picosecond"),
    ("simulation: {t2_us: [20e-6, measured]}", "simulation.t2_us: 2e-05 µs is less than one step"),
    ("simulation: {combined: {t2_us: 1e-5}}", "simulation.combined.t2_us: 1e-05 µs is less than"),
    ("qubit: {t1_us: 1e-4}", "qubit.t1_us: 0.0001 µs is less than one step"),
    (
        "simulation: {detunings_rad_per_us: [0.1, -50000]}",
        "simulation.detunings_rad_per_us: -50000 rad/µs turns the qubit by more than π",
    ),
    (NO_SCENARIO, "simulation: has no scenario"),
    (
        "simulation: {readout_error: {lost_as_survived: 0.6, survived_as_lost: 0.6}}",
        "simulation.readout_error: the two rates must sum",
    ),
    ("measurements: {a: {waveforms: dpss}}", "measurements.a.counts: is missing"),
    ("measurements: {a b: {counts: a.csv}}", "measurements: 'a b' names files"),
]


@pytest.mark.parametrize(("text", "message"), BLAMED)
def test_a_message_names_the_layer_that_is_at_fault(said, text, message):
    harmless = "simulation: {realizations: 8, readout_error: }\nmeasurements: {}\nprobes: {nw: 2}"
    for source, found in [
        ("first.yaml", said(text, harmless)),
        ("second.yaml", said(harmless, text)),
        ("--config", said(harmless, **yaml.load(text, yaml.BaseLoader))),
    ]:
        assert found.removeprefix("warning: ").startswith(f"{source}: {message}")
        assert "config.yaml" not in found


def test_keys_at_odds_in_two_layers_name_both(said):
    found = said("probes: {frequencies: 100}", probes={"samples": "100"})
    assert found.startswith("first.yaml: probes.frequencies: reaches")
    assert found.endswith("See also probes.samples in --config.")
    text = "simulation: {shots: 1000, readout_error: {lost_as_survived: 0.1}}"
    assert said(text, simulation={"shots": "null"}).endswith("simulation.shots in --config.")


def test_a_copy_of_the_defaults_takes_no_blame(said):
    copy = (WORKFLOW / "config.yaml").read_text()
    assert said(copy, probes={"samples": "100"}).startswith("--config: probes.samples: is at odds")


def test_a_single_component_replaces_the_one_before(said):
    first = "dephasing_noise: {model: one_over_f, low_cutoff_mhz: 0.1, cutoff_mhz: 2}"
    assert said(first, "dephasing_noise: {model: flat, cutoff_mhz: 1}") == ""


def test_the_table_of_a_single_component_lies_beside_its_config(tmp_path):
    (tmp_path / "noise.csv").write_text("0,1e-11\n1e6,1e-11\n")
    table = "{model: table, file: noise.csv, frequency_unit: Hz, convention: two-sided}"
    (tmp_path / "mine.yaml").write_text(f"amplitude_noise: {table}")
    settings = load_settings([WORKFLOW / "config.yaml", tmp_path / "mine.yaml"])
    assert settings["amplitude_noise"][0]["frequency_hz"][-1] == 1e6


def test_short_times_and_large_detunings_that_the_steps_resolve_get_no_warning(said):
    assert said("simulation: {t2_us: 0.011, detunings_rad_per_us: 314}") == ""


def test_the_conventions_count_in_a_detuning_that_the_steps_cannot_resolve(said):
    found = said("conventions: {detuning_scale: 1.0e+6}")
    assert "0.19 rad/µs, which the conventions make 190000, turns the qubit" in found


def test_a_table_past_the_nyquist_frequency_is_asked_for_its_unit(said):
    Path("noise.csv").write_text("0,1e-11\n1500,1e-11\n")
    table = "{model: table, file: noise.csv, frequency_unit: MHz, convention: two-sided}"
    assert "Check the table's frequency_unit" in said(f"amplitude_noise: {table}")
    assert "frequency_unit" not in said("probes: {dt_ns: 300}")


def test_several_files_for_a_sheet_name_their_measurement(said):
    Path("a.csv").touch()
    Path("b.csv").touch()
    found = said("measurements: {monday: {waveforms: dpss, counts: [a.csv, b.csv]}}", "seed: 2")
    assert found.startswith("first.yaml: measurements.monday.counts: several files")


def test_a_missing_file_in_the_home_folder_is_named_as_it_was_written(said):
    assert "there is no file ~/no such.csv. " in said("probes: {files: {mine: ~/no such.csv}}")


def typed(*words):
    """The overrides as Snakemake hands them on, with the words that they came from."""
    return {"overrides": parse_config(words), "override_words": words}


DETUNINGS = "simulation.detunings_rad_per_us"


@pytest.mark.parametrize(
    ("text", "key", "number"),
    [
        ("simulation: {detunings_rad_per_us: [0,05, 0,19]}", DETUNINGS, "0,05"),
        ("simulation: {detunings_rad_per_us: [-0,05,0,19]}", DETUNINGS, "-0,05"),
        ("simulation: {detunings_rad_per_us: [0,05; 0,19]}", DETUNINGS, "0,05; 0"),
        ("simulation: {t2_us: [7,5, 10]}", "simulation.t2_us", "7,5"),
        ("simulation: {t2_us: [1,000]}", "simulation.t2_us", "1,000"),
        ("simulation: {t2_us: [0.5, 1,000.5]}", "simulation.t2_us", "1,000.5"),
        ("simulation: {shots: 1,000,000}", "simulation.shots", "1,000"),
        ("optimization: {epsilon: 0,1, nw: 1,1}", "optimization.epsilon", "0,1"),
        (
            "amplitude_noise: [{model: flat, level_per_hz: 1,04e-11, cutoff_mhz: 2}]",
            "amplitude_noise[0].level_per_hz",
            "1,04e-11",
        ),
        ("seed: 1,000", "seed", "1,000"),
    ],
)
def test_a_comma_within_a_number_is_refused(said, text, key, number):
    expected = re.escape(f": {key}: ") + f".*'{number}'.* Is that a decimal comma"
    assert re.match(f"first.yaml{expected}", said(text))
    with pytest.raises(InputError, match=f"--config{expected}"):
        load_settings(**typed(text.replace(": ", "=", 1)))


@pytest.mark.parametrize(
    "text", ["optimization:\n  epsilon: 0,1", "simulation:\n  t2_us:\n  - 4,5"]
)
def test_a_decimal_comma_outside_brackets_is_refused(said, text):
    assert re.match("first.yaml: .*Is that a decimal comma", said(text))


@pytest.mark.parametrize("word", ["simulation={t2_us: [0,05, 0,19]}", "probes={nw: 1,5}"])
def test_a_decimal_comma_shows_in_the_overrides_alone(word):
    with pytest.raises(InputError, match=r"--config: .*Is that a decimal comma"):
        load_settings(overrides=parse_config([word]))


@pytest.mark.parametrize(
    "values", ["[0,5]", "[-0,5]", "[7,5]", "[0,1,0,2]", "[0.5, 4,5]", "[4,6, 10]"]
)
def test_a_doubtful_comma_warns(said, values):
    found = said(f"simulation: {{detunings_rad_per_us: {values}}}")
    assert re.fullmatch(f"warning: first.yaml: {DETUNINGS}: .*decimal comma.*", found)


@pytest.mark.parametrize(
    "values",
    [
        "[4,6,10]",
        "[10,100]",
        "[0.1,0.2]",
        "[0.1,0.2, 0.3]",
        "[0,0.05,0.1]",
        "[0,1,2,3]",
        "[-1,0,1]",
        "[0, 5]",
        "[4, 010]",
        "[4,6,10,\n  20,50,100]",
        '["4","05"]',
    ],
)
def test_commas_between_values_are_accepted(said, values):
    assert said(f'{{"seed":1,"simulation":{{"detunings_rad_per_us":{values}}}}}') == ""


@pytest.mark.parametrize(
    ("word", "candidates", "cure"),
    [
        ("realizations=256", "'simulation.realizations'", "simulation={realizations: 256}"),
        ("realisations=256", "'simulation.realizations'", "simulation={realizations: 256}"),
        ("simulation_shots=99", "'simulation.shots'", "simulation={shots: 99}"),
        (
            "samples=500",
            "'optimization.samples' or 'probes.samples'",
            "optimization={samples: 500}",
        ),
        ("probes={seed: 2}", "'seed'", "seed=2"),
        ("probes={epsilon: 0.2}", "'optimization.epsilon'", "optimization={epsilon: 0.2}"),
        (
            "qubit={t2: [4, 6]}",
            "'simulation.t2_us' or 'simulation.combined.t2_us'",
            "simulation={t2_us: [4, 6]}",
        ),
        (
            "simulation={t1_us: 90}",
            "'qubit.t1_us' or 'measurements.NAME.t1_us'",
            "qubit={t1_us: 90}",
        ),
        (
            "simulation={combined: {shots: 99}}",
            "'simulation.shots'",
            "simulation={shots: 99}",
        ),
    ],
)
def test_a_misplaced_key_is_shown_its_place(said, word, candidates, cure):
    found = said(**parse_config([word]))
    assert f"unknown key; did you mean {candidates}? " in found
    assert found.endswith(f"rite --config '{cure}'.")
    assert said(**parse_config([cure])) == ""
    assert f"rite '{cure.replace('=', ': ', 1)}'" in said(word.replace("=", ": ", 1))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("simulation.realizations: 256", "Write 'simulation: {realizations: 256}'"),
        ("simulation: {combined.t2_us: 5}", "Write 'simulation: {combined: {t2_us: 5}}'"),
        ("level_per_hz: 1e-11", "write 'amplitude_noise: [{level_per_hz: 1e-11, ...}]'"),
        ("simulation: {realizations:256}", "a space after the colon, as in 'realizations: 256'"),
        ("optimisation: {nw: 2}", "did you mean 'optimization'?"),
        ("simulation: {t2: 5}", "did you mean 't2_us'?"),
        ("measurements: {a: {counts: a.csv, t1: 5}}", "did you mean 't1_us'?"),
        ("probes: {file: {}}", "did you mean 'files'?"),
        ("probes: {colour: red}", "use one of: samples"),
    ],
)
def test_other_unknown_keys_get_their_cure(said, text, message):
    assert message in said(text)


def test_a_dotted_key_on_the_command_line_is_shown_its_form():
    refuse_dotted_keys(["seed=1", "optimization={epsilon: 0.2}"])
    with pytest.raises(InputError, match=re.escape("--config 'simulation={realizations: 256}'")):
        refuse_dotted_keys(["seed=1", "simulation.realizations=256"])


def test_too_few_shots_warn_before_any_job(said):
    assert said("simulation: {shots: 1}").startswith("warning: first.yaml: simulation.shots: 1 is")
    assert said("simulation: {shots: 50}") == ""
    faint = "readout_error: {survived_as_lost: 0.7, lost_as_survived: 0.24}"
    assert said(f"simulation: {{shots: 1000, {faint}}}").endswith("use at least 13889.")
    assert said(f"simulation: {{shots: 13889, {faint}}}") == ""


@pytest.mark.parametrize(
    ("key", "value", "shown"),
    [
        ("waveform_mhz", 30, "figures 1 to 4 show 2 MHz"),
        ("waveform_mhz", 0.001, "figures 1 to 4 show 0.01 MHz"),
        ("expansion_mhz", 30, "figure 6 shows 2 MHz"),
        ("expansion_mhz", 0.001, "figure 6 shows 0.01 MHz"),
    ],
)
def test_an_example_outside_the_grid_warns_of_the_frequency_shown(said, key, value, shown):
    found = said(f"examples: {{{key}: {value}}}")
    assert re.fullmatch(f"warning: first.yaml: examples.{key}: .* So {shown}.", found)
    assert said(f"examples: {{{key}: 2.004}}") == ""
