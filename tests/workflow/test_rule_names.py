"""Each rule that a profile or the manual names must be the one that runs, under any config."""

import re

import pytest
import yaml

from tests.workflow.runs import ROOT

CONFIGS = {
    "plain": {},
    "shots": {"simulation": {"shots": 1000}},
    "split": {"simulation": {"jobs_per_scenario": 2}},
    "own qubit": {"reproduce_paper": False, "simulation": {"shots": 1000, "jobs_per_scenario": 3}},
}


def named_rules():
    profiles = [yaml.safe_load(path.read_text()) for path in ROOT.glob("profiles/*/config.yaml")]
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    manual = " ".join(page.read_text() for page in pages)
    in_options = re.findall(r"--(?:set-resources|set-threads|groups)\s+['\"]?([a-z]\w+)", manual)
    in_words = re.findall(r"\brule `(\w+)`", manual)
    in_groups = [rule for profile in profiles for rule in profile.get("groups", [])]
    return {*in_options, *in_words, *in_groups} - {"simulate_part"}  # which has its own test


def planned_jobs(run, *arguments):
    """The rule, the outputs and the minutes of each job."""
    job = (
        r"rule (\w+):\n(?:    .*\n)*?    output: (.*)\n(?:    .*\n)*?    resources: .*runtime=(\d+)"
    )
    return re.findall(job, run.snakemake("--dry-run", *arguments))


@pytest.mark.slow
@pytest.mark.parametrize("kind", CONFIGS)
def test_an_override_reaches_every_job_of_a_named_rule(kind, fresh):
    fresh.configure(CONFIGS[kind])
    names = named_rules()
    assert "simulate" in names
    assert names <= set(re.findall(r"^\w+", fresh.snakemake("--list-rules"), re.MULTILINE))

    jobs = planned_jobs(fresh, "--set-resources", *(f"{name}:runtime=777" for name in names))
    assert {minutes for rule, _, minutes in jobs if rule in names} == {"777"}
    folder = "results/survival/" if kind == "plain" else "results/moments/"
    assert {rule for rule, outputs, _ in jobs if outputs.startswith(folder)} == {"simulate"}


@pytest.mark.slow
def test_the_released_name_of_a_split_simulation_still_takes_an_override(fresh):
    fresh.configure(CONFIGS["split"])
    jobs = planned_jobs(fresh, "--set-resources", "simulate_part:runtime=777")
    assert {minutes for _, outputs, minutes in jobs if "/moments/" in outputs} == {"777"}
