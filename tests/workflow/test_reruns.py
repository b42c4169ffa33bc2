"""A change of the config or of the code reruns exactly the jobs that it affects."""

import re
import time

import pytest
import xarray

from tests.pipeline.test_code_digest import TOOLKIT
from tests.workflow.runs import Run, append, copy_checkout

SIMULATED = "(survival|spectra|terms)/|figures/fig[5-9]|claims|error"
DESIGNED = "optimization/[cmr]|waveforms/optimized|filters/comparison|figures/fig[12]|claims"


def outputs_matching(run, pattern):
    paths = (
        str(p.relative_to(run.results).with_suffix(""))
        for p in run.results.rglob("*")
        if p.is_file() and "batches" not in p.parts
    )
    return {path for path in paths if re.match(pattern, path)}


@pytest.mark.parametrize(
    ("changes", "pattern"),
    [
        ({"optimization": {"epsilon": 0.05}}, DESIGNED),
        ({"optimization": {"starts": 2}}, "optimization/minima|figures/fig10|claims"),
        ({"simulation": {"realizations": 256}}, SIMULATED),
        ({"conventions": {"detuning_scale": 2}}, SIMULATED),
        (
            {"amplitude_noise": [{"model": "flat", "level_per_hz": 2e-10, "cutoff_mhz": 2}]},
            SIMULATED,
        ),
        (
            {"dephasing_noise": [{"model": "flat", "cutoff_mhz": 1}]},
            r"(survival|spectra)/.*/t2|terms/.*/dephasing$|figures/fig[789]|claims|error",
        ),
        ({"figures": {"dpi": 50}}, "figures/"),
    ],
)
def test_a_change_reruns_exactly_what_it_touches(copy, changes, pattern):
    assert copy.configure(changes).planned() == outputs_matching(copy, pattern)


def test_a_new_detuning_simulates_only_itself(copy):
    planned = copy.configure({"simulation": {"detunings_rad_per_us": [0.19, 0.1]}}).planned()
    new = {
        f"{stage}/{f}/detuning_0.1"
        for stage in ("survival", "spectra")
        for f in ("dephasing_robust", "dpss")
    }
    assert planned == new | outputs_matching(
        copy, "terms/.*/detuning|figures/fig[569]|claims|error"
    )


@pytest.mark.slow
def test_spelling_and_a_dry_run_of_another_config_rerun_nothing(copy):
    assert copy.planned("--config", "seed=2")
    text = (
        (copy.folder / "my config.yaml")
        .read_text()
        .replace("1.0e-10", "1e-10")
        .replace("- 4\n", "- 4.0\n")
    )
    text = f"# A comment\nseed: 1.0\n{text}".replace("batch_size: 2", "batch_size: 3")
    (copy.folder / "my config.yaml").write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    assert copy.planned("--config", "probes={nw: 1}") == set()


@pytest.mark.parametrize(
    ("module", "pattern"),
    [
        ("plotting/style.py", "figures/"),
        ("simulation/kernels.py", SIMULATED),
        ("design/pruning.py", DESIGNED),
        ("reconstruction/inversion.py", "spectra/|figures/fig[5789]|claims|error"),
        (None, "nothing"),
    ],
)
def test_an_edit_reruns_the_stages_that_use_it_and_a_comment_none(copy, tmp_path, module, pattern):
    checkout = copy_checkout(tmp_path / "the checkout")
    (checkout / "scripts/mine.py").write_text("raise SystemExit('This file is left alone.')")
    for path in [*checkout.glob("src/**/*.py"), *checkout.glob("scripts/*.py")]:
        reworded = re.sub(r'(?m)^( *""")(?=[A-Z])', r"\1Reworded. ", path.read_text())
        path.write_text(f"# A new comment\n\n{reworded}")
    if module:
        append(checkout / "src/qcns" / module)
    assert Run(copy.folder, checkout).planned() == outputs_matching(copy, pattern)


def test_a_new_version_and_edits_to_the_toolkit_rerun_nothing(copy, tmp_path):
    checkout = copy_checkout(tmp_path / "the checkout")
    library = checkout / "src/qcns"
    for package in (*TOOLKIT, "api", "cli"):
        for path in (library / package).rglob("*.py"):
            append(path, 'raise SystemExit("The paper has imported the toolkit.")')
    text = (library / "__init__.py").read_text()
    (library / "__init__.py").write_text(text.replace('__version__ = "', '__version__ = "9'))
    assert "Nothing to be done" in Run(copy.folder, checkout).snakemake("--dry-run")


@pytest.mark.slow
def test_one_more_frequency_costs_one_pruning_and_one_optimisation(fresh, copy):
    def with_frequencies(run, count):
        return run.configure({"optimization": {"frequencies": count, "batch_size": 1}})

    target = "results/waveforms/optimized.nc"
    with_frequencies(fresh, 3).snakemake(target)
    said = with_frequencies(fresh, 4).snakemake(target)
    assert re.findall(r"(?m)^(\w+_batch) +(\d+)", said) == [
        ("prune_batch", "1"),
        ("optimize_batch", "1"),
    ]
    fresh.assert_same_datasets(copy)


@pytest.mark.slow
def test_one_frequency_can_be_asked_for_alone(fresh, baseline):
    fresh.snakemake("results/optimization/batches/waveforms_3-3.nc")
    batches = fresh.results / "optimization/batches"
    assert {path.name for path in batches.iterdir()} == {"constraints_3-3.nc", "waveforms_3-3.nc"}
    alone = xarray.load_dataset(batches / "waveforms_3-3.nc")
    whole = xarray.load_dataset(baseline.results / "waveforms/optimized.nc")
    xarray.testing.assert_equal(alone.rabi_rate, whole.rabi_rate.sel(probe=[3]))


@pytest.mark.slow
def test_partial_reruns_equal_a_clean_run(copy, fresh, baseline):
    changes = {"optimization": {"epsilon": 0.05}, "simulation": {"t2_us": [4, 9], "shots": 500}}
    copy.configure(changes).snakemake()
    fresh.configure(changes).snakemake()
    fresh.assert_same_datasets(copy)
    for name in ("claims.csv", "figures/fig7_dephasing_spectra.png"):
        assert (copy.results / name).read_bytes() == (fresh.results / name).read_bytes()
    changes["simulation"]["shots"] = 600
    assert not [path for path in copy.configure(changes).planned() if path.startswith("moments")]
    assert (
        "no longer asks for results/spectra/dephasing_robust/t2_9.nc"
        in copy.configure().snakemake()
    )
    baseline.assert_same_datasets(copy)


@pytest.mark.slow
def test_cores_batches_and_parts_change_no_number(fresh, baseline):
    fresh.configure({"optimization": {"batch_size": 3}, "simulation": {"jobs_per_scenario": 3}})
    fresh.snakemake("--cores", "1", "optimization", "spectra")
    assert len(list(fresh.results.glob("moments/dpss/t2_4/*.nc"))) == 3
    fresh.assert_same_datasets(baseline)


@pytest.mark.slow
def test_the_scheduler_wakes_once_a_second_and_keeps_its_rate_limit(fresh):
    said = fresh.snakemake(
        "spectra", "--cores", "1", "--verbose", "--max-jobs-per-timespan", "2/1s"
    )
    stamps = re.findall(r"^\[(\w{3} \w{3} .* \d{4})\]$", said, re.MULTILINE)
    first, last = (time.mktime(time.strptime(stamp)) for stamp in (stamps[0], stamps[-1]))
    rounds = said.count("Resources before job selection") + said.count("Job rate limit reached")
    assert "Job rate limit reached" in said
    assert rounds <= 2 * said.count("Finished jobid") + 2 * (last - first)
