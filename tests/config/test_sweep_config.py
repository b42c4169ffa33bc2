"""From the config's sweeps to their points, and the refusal of bad ones."""

import itertools
import random

import pytest
import yaml

from qcns.config import loading
from qcns.config.layers import COMMAND_LINE
from qcns.config.loading import checked_settings, load_settings, read_layers
from qcns.config.sweeps import load_sweeps
from qcns.errors import InputError, InputWarning
from qcns.limits import MOST_POINTS
from qcns.pipeline.plan import Plan
from qcns.pipeline.runs import Runs, folder_of_point
from qcns.pipeline.stages import STAGES

FLAT = "{model: flat, level_per_hz: 1e-11, cutoff_mhz: 2}"
TABLE = "{{model: table, file: '{}', frequency_unit: Hz, convention: two-sided}}"


def sweeps_of(*files):
    layers = read_layers(files, {}, [], COMMAND_LINE)
    return load_sweeps(layers, checked_settings(layers)["sweeps"])


@pytest.fixture
def load(tmp_path):
    """The one sweep of a config, whose keys are given as the inside of a mapping."""

    def load(keys, base="", name="mine"):
        path = tmp_path / "my run.yaml"
        path.write_text(f"{base}\nsweeps: {{{name}: {{{keys}}}}}")
        (sweep,) = sweeps_of(path).values()
        return sweep

    return load


def write_table(path, level):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"frequency,psd\n1000,{level}\n1000000,{level}\n")


@pytest.mark.parametrize("seed", range(10))
def test_each_point_has_the_settings_of_its_plain_run(seed, tmp_path):
    choices = {
        "seed": [0, 7, 2**63 - 1],
        "probes.nw": [1, 2.5, 4],
        "probes.checks": [False, True],
        "qubit.t1_us": [20, 100, None],
        "simulation.shots": [100, 1000, None],
        "optimization.orders": [1, 2, 5],
        "amplitude_noise.1.cutoff_mhz": [0.5, 1, 3],
        "dephasing_noise.0.low_cutoff_mhz": [0.001, 0.1],
    }

    def base():
        noise = [{"model": "flat", "level_per_hz": x, "cutoff_mhz": 2} for x in (1e-11, 2e-11)]
        return load_settings(overrides={"amplitude_noise": noise, "probes": {"frequencies": 50}})

    rng = random.Random(seed)
    swept = {key: rng.sample(choices[key], 2) for key in rng.sample(sorted(choices), 3)}
    (tmp_path / "a.yaml").write_text(yaml.safe_dump(base() | {"sweeps": {"mine": swept}}))
    sweep = sweeps_of(tmp_path / "a.yaml")["mine"]

    assert sweep.values == {key: [x for x in choices[key] if x in swept[key]] for key in swept}
    combinations = itertools.product(*sweep.values.values())
    for values, settings in zip(combinations, sweep.points.values(), strict=True):
        plain = base()
        for key, value in zip(sweep.values, values, strict=True):
            *steps, last = (int(step) if step.isdigit() else step for step in key.split("."))
            section = plain
            for step in steps:
                section = section[step]
            section[last] = value
        assert settings == load_settings(overrides=plain)


def test_a_points_name_depends_on_its_swept_values_alone(load):
    plain = load("probes.nw: [1, 2], seed: [3]")
    respelt = load("seed: 3.0, probes.nw: ['2e0', 1.0]", base="probes: {nw: 2}", name="other")
    assert list(respelt.points) == list(plain.points)
    assert not set(load("probes.nw: [1, 2], seed: [4]").points) & set(plain.points)


def test_a_mapping_changes_keys_together_and_a_noise_is_replaced_whole(load):
    grids = "probes: [{dt_ns: 2e1, samples: 5000}, {samples: 10000}]"
    sweep = load(f"{grids}, amplitude_noise: [[], {FLAT}]", base="probes: {nw: 3}")
    assert sweep.values == {
        "probes": ["{samples: 5000, dt_ns: 20}", "{samples: 10000}"],
        "amplitude_noise": ["[]", f"[{FLAT}]"],
    }
    quiet, *_ = sweep.points.values()
    plain = {"probes": {"nw": 3, "samples": 5000, "dt_ns": 20}, "amplitude_noise": []}
    assert quiet == load_settings(overrides=plain)


def test_each_path_starts_from_the_file_that_names_it_and_is_read_once(tmp_path, monkeypatch):
    write_table(tmp_path / "base/noise.csv", 1e-11)
    write_table(tmp_path / "sweep/noise.csv", 2e-11)
    write_table(tmp_path / "sweep/$(x); y.csv", 3e-11)
    base = tmp_path / "base/config.yaml"
    base.write_text(f"amplitude_noise: {TABLE.format('noise.csv')}")
    sweeps = {
        "cutoffs": {"amplitude_noise.0.cutoff_mhz": [0.5], "seed": [1, 2, 3]},
        "files": {"amplitude_noise.0.file": ["noise.csv", "../sweep/$(x); y.csv"]},
    }
    (tmp_path / "sweep/config.yaml").write_text(yaml.safe_dump({"sweeps": sweeps}))
    read = []
    reader = loading.table_settings
    monkeypatch.setattr(loading, "table_settings", lambda x, **y: read.append(x) or reader(x, **y))

    found = sweeps_of(base, tmp_path / "sweep/config.yaml")
    levels = {
        name: [point["amplitude_noise"][0]["psd"][0] for point in sweep.points.values()]
        for name, sweep in found.items()
    }
    assert levels == {"cutoffs": [1e-11] * 3, "files": [2e-11, 3e-11]}
    assert found["files"].values["amplitude_noise.0.file"][1] == "../sweep/$(x); y.csv"
    assert [source.cutoff_mhz for source in read].count(0.5) == 1


def test_two_sweeps_cannot_mean_two_files_by_one_path(tmp_path):
    files = []
    for name, level in (("first", 1e-11), ("second", 2e-11)):
        write_table(tmp_path / name / "noise.csv", level)
        files.append(tmp_path / name / "config.yaml")
        files[-1].write_text(
            f"sweeps: {{{name}: {{amplitude_noise: {TABLE.format('noise.csv')}}}}}"
        )
    with pytest.raises(InputError, match="'second': writes a path as the sweep 'first' does"):
        sweeps_of(*files)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("", "needs keys, each with a list"),
        ("probes.nww: [1]", "probes.nww: unknown key; did you mean 'probes.nw'?"),
        ("realizations: [64]", "did you mean 'simulation.realizations'?"),
        ("'amplitude_noise[1].cutoff_mhz': [1]", "did you mean 'amplitude_noise.1.cutoff_mhz'?"),
        ("amplitude_noise.cutoff_mhz: [1]", "did you mean 'amplitude_noise.0.cutoff_mhz'?"),
        ("seed.0: [1]", "seed.0: unknown key"),
        ("amplitude_noise.1.cutoff_mhz: [1]", "has no component 1. It has 1"),
        (
            "dephasing_noise.0.exponent: [2]",
            "no key exponent. Give dephasing_noise.0 the model pow",
        ),
        ("dephasing_noise.0.model: [flat]", "no key low_cutoff_mhz. Sweep dephasing_noise as a"),
        ("dephasing_noise.0.model: [flot]", "did you mean 'flat'?"),
        ("seed: {from: 1, to: 5}", "seed: needs a list of values. Write each of them out"),
        ("seed: 1..5", "'1..5' is no list"),
        ("t2_us: [4, 10]", "t2_us: simulation.t2_us defines the scenarios"),
        ("probes.nw: [1, -2]", "at probes.nw = -2: probes.nw: must be above 0"),
        ("probes.nw: [1, two]", "at probes.nw = two: probes.nw: must be a number"),
        ("probes.nw: [[1, 2]]", "at probes.nw = [1, 2]: probes.nw: must be a number"),
        ("probes: [3]", "at probes = 3: probes: must hold keys and values"),
        ("probes.nw: []", "probes.nw: has no values"),
        ("probes.nw: ", "probes.nw: has no values"),
        ("probes: {nw: [1, 2]}", "with a dot, as in probes.nw"),
        ("seed: [1], probes.nw: [2, 1, 2]", "probes.nw: has the value 2 twice"),
        ("probes.nw: [10, 1e1]", "probes.nw: has 10 and 1e1, which are the same"),
        ("probes.checks: [no, false]", "has no and false, which are the same"),
        (
            "probes.samples: [10000, 500], probes.frequencies: [20, 300]",
            "at probes.samples = 500, probes.frequencies = 300: probes.frequencies: reaches 60 MHz",
        ),
        ("drive_line.extra_decay: [0.1]", "= 0.1: drive_line.extra_decay: acts through relaxation"),
        (f"amplitude_noise: [{FLAT}], amplitude_noise.0.cutoff_mhz: [1]", "overlaps with ampl"),
        ("probes.families: [dpss]", "probes.families defines the families"),
        ("probes: [{families: [dpss]}]", "probes.families defines the families"),
        ("probes.files.mine: [a.csv]", "probes.files defines the families"),
        ("simulation.t2_us: [4, 6]", "simulation.t2_us defines the scenarios"),
        ("simulation.detunings_rad_per_us.0: [1]", "defines the scenarios"),
        ("simulation.combined.t2_us: [4]", "simulation.combined defines the scenarios"),
        ("measurements.a.t1_us: [4]", "measurements plays no part"),
    ],
)
def test_a_bad_sweep_is_refused_with_its_file_its_name_and_its_key(load, keys, message):
    with pytest.raises(InputError) as refusal:
        load(keys)
    assert message in str(refusal.value)
    assert "my run.yaml: the sweep 'mine': " in str(refusal.value)


def test_a_missing_file_is_named_with_its_sweep(load):
    with pytest.raises(
        InputError, match=r"run.yaml: sweeps.mine.amplitude_noise: there is no file"
    ):
        load(f"amplitude_noise: [{TABLE.format('lost.csv')}]")


def test_values_that_suit_only_each_other_are_accepted(load):
    assert len(load("drive_line.extra_decay: [0.1], qubit.t1_us: [50]").points) == 1


def test_too_many_points_are_refused_before_any_is_made(load):
    assert MOST_POINTS >= 2000
    many = list(range(1, 1001))
    with pytest.raises(InputError, match=r"1,000,000,000 points: 1,000 of seed × 1,000 of probes"):
        load(f"seed: {many}, probes.nw: {many}, qubit.t1_us: {many}")


def test_a_warning_comes_once_and_names_its_point(load):
    with pytest.warns(InputWarning) as warnings:
        load("probes.max_rabi_mhz: [5, 3], seed: [1, 2, 3]")
    (warning,) = warnings
    assert "'mine': at probes.max_rabi_mhz = 3, seed = 1: " in str(warning.message)


@pytest.mark.parametrize(
    ("names", "stems"),
    [
        (["10% more; $(ls) & 'µ'"], ["10% more; $(ls) & 'µ'"]),
        (["../a\\b", "{x}<y>\n"], ["..%2Fa%5Cb", "%7Bx%7D%3Cy%3E%0A"]),
        (["a/b", "a%2fB"], "its files would be those of the sweep 'a/b'"),
        ([" "], "its name must have 1 to 120 bytes"),
        (["µ" * 61], "its name must have 1 to 120 bytes"),
    ],
)
def test_a_name_stays_as_it_is_wherever_a_files_name_can_hold_it(names, stems, tmp_path):
    config = {"sweeps": {name: {"seed": [1]} for name in names}}
    (tmp_path / "a.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    if isinstance(stems, str):
        with pytest.raises(InputError, match=stems):
            sweeps_of(tmp_path / "a.yaml")
    else:
        sweeps = sweeps_of(tmp_path / "a.yaml")
        assert {stem: x.name for stem, x in sweeps.items()} == dict(zip(stems, names, strict=True))


def test_a_cluster_job_is_handed_the_same_for_any_number_of_points_and_reads_its_own(
    load, tmp_path
):
    handed = []
    for seeds in ([1], list(range(1, 41))):
        sweep = load(f"seed: {seeds}")
        runs = Runs.of(load_settings([tmp_path / "my run.yaml"]), {"mine": sweep})
        last = folder_of_point(list(sweep.points)[-1])
        handed.append(runs.hand_over([last], tmp_path))
    assert handed[0] == handed[1]
    assert Runs.taken_over(handed[1]).plan(last).settings["seed"] == 40


def test_a_sweep_is_collected_again_when_it_loses_its_claims(load, tmp_path):
    """Its other inputs stay as they are, so only its own stamp can tell."""
    stamps = []
    for base in ("reproduce_paper: true", "reproduce_paper: false"):
        sweep = load("seed: [1]", base)
        plan = Plan(load_settings([tmp_path / "my run.yaml"]), {"mine": sweep})
        stamps.append(STAGES["collect_sweep"].variants(plan))
    assert stamps[0] != stamps[1]
