"""Checks that the config's keys agree with each other. `doubts.py` has the milder warnings."""

from collections.abc import Iterator, Sequence

from qcns.config.blame import Problem
from qcns.config.messages import KeyPath, dotted
from qcns.config.slices import LAB_FAMILIES, grid_of, top_mhz
from qcns.datasets.settings import Settings
from qcns.errors import InputError
from qcns.limits import MOST_SCENARIOS, MOST_SIMULATED_SAMPLES, MOST_WAVEFORM_VALUES

FAMILIES_KEY = ("probes", "families")
COMBINED_KEY = ("simulation", "combined")
# The lists whose values make the scenarios. `simulation` and `simulation.combined` each have both.
SCENARIO_LISTS = ("detunings_rad_per_us", "t2_us")
SCENARIO_KEYS: list[KeyPath] = [
    ("simulation", "detunings_rad_per_us"),
    ("simulation", "t2_us"),
    (*COMBINED_KEY, "detunings_rad_per_us"),
    (*COMBINED_KEY, "t2_us"),
]
# The keys that decide whether any scenario has dephasing noise
_DEPHASING_KEYS: list[KeyPath] = [
    ("simulation", "t2_us"),
    (*COMBINED_KEY, "detunings_rad_per_us"),
    (*COMBINED_KEY, "t2_us"),
]
# The keys that decide whether the highest probe fits under the Rabi limit
_RABI_LIMIT_KEYS = [
    ("probes", name) for name in ("max_rabi_mhz", "frequencies", "samples", "dt_ns", "families")
]

_FIRST_ROOT = 2.405  # of J₀: the least amplitude of a dephasing-robust sine, over its frequency
# Sampling moves the amplitude of the null away from that root. With at least so many samples in a
# period, the amplitude is assumed to stay under the root times this margin.
_FEWEST_SAMPLES_PER_PERIOD = 10
_ROOT_MARGIN = 1.03

_MOST_BASIS_VALUES = 10_000_000  # orders × samples of the DPSS basis, which is 80 MB of floats
_ROUNDING = 1e-12  # relative, so that a cutoff at exactly the Nyquist frequency is accepted


def problems(settings: Settings) -> Iterator[Problem]:
    """Yield each conflict between config keys, such as a cutoff above the Nyquist frequency.

    The noise tables and the probe files that the config names must have been read into `settings`.
    """
    for name in ("optimization", "probes"):
        yield from grid_problems(settings, name)

    simulation = settings["simulation"]
    scenarios = count_scenarios(simulation)
    if scenarios > MOST_SCENARIOS:
        yield Problem(
            [("simulation",), *_scenario_keys_by_length(simulation)],
            f"has {scenarios:,} scenarios, and the limit is {MOST_SCENARIOS:,}. A scenario is one "
            "detuning, one T2, or a pair of them. List fewer, or divide them among several "
            "configs.",
        )

    grids = grids_in_use(settings)
    if scenarios:
        for key in sorted(grids):
            yield from length_problems((*key, "samples"), grids[key]["samples"])
    yield from _problems_on_coarsest_grid(settings, grids)


def refuse(found: Iterator[Problem]) -> None:
    """Raise an `InputError` for the first of the config problems that were `found`, if any."""
    for problem in found:
        raise InputError(problem.with_key())


def count_scenarios(simulation: Settings) -> int:
    """Count the cases that the config section `simulation` asks to simulate.

    Each listed detuning is one case, and so is each listed T2. The subsection `combined` adds one
    case for each pair of its own detunings and T2 values.
    """
    combined = simulation["combined"]
    singles = len(simulation["detunings_rad_per_us"]) + len(simulation["t2_us"])
    pairs = len(combined["detunings_rad_per_us"]) * len(combined["t2_us"])
    return singles + pairs


def scenario_sections(simulation: Settings) -> dict[KeyPath, Settings]:
    """Return the two config sections that list the detunings and the T2 values to simulate.

    They are `simulation` and `simulation.combined`. The result maps each one's key to its values.
    """
    return {("simulation",): simulation, COMBINED_KEY: simulation["combined"]}


def grids_in_use(settings: Settings) -> dict[tuple[str, ...], Settings]:
    """Return the config sections that set the time step and length of the simulated waveforms.

    The result maps each section's key, such as ("probes",), to its values.
    """
    return dict(grid_of(settings, family) for family in settings["probes"]["families"])


def grid_problems(settings: Settings, name: str) -> Iterator[Problem]:
    """Yield an error for each size in a config section that does not suit its number of samples.

    `name` is the section of `settings`: "probes" or "optimization". For example, its waveforms'
    frequencies must stay below the Nyquist frequency.
    """
    grid = settings[name]
    samples = grid["samples"]
    frequencies = grid["frequencies"]
    orders = grid.get("orders", 1)

    def problem(key: str, other_key: str, text: str) -> Problem:
        return Problem([(name, key), (name, other_key)], text)

    if 2 * frequencies >= samples:
        nyquist = _nyquist_mhz(grid)
        yield problem(
            "frequencies",
            "samples",
            f"reaches {2 * nyquist * frequencies / samples:g} MHz, which is not below the Nyquist "
            f"frequency of {nyquist:g} MHz. Use at most {(samples - 1) // 2} frequencies, or more "
            "samples.",
        )
    if samples * frequencies > MOST_WAVEFORM_VALUES:
        text = (
            f"times {name}.frequencies is over the limit of {MOST_WAVEFORM_VALUES:,} stored values "
            "for one set of drive waveforms."
        )
        yield problem("samples", "frequencies", f"{text} Use fewer of either.")
    if 2 * grid["nw"] >= samples:
        yield problem("nw", "samples", f"must be below half of {name}.samples.")
    if orders > samples / 2:
        yield problem("orders", "samples", f"must be at most half of {name}.samples.")
    elif orders * samples > _MOST_BASIS_VALUES:
        text = f"times {name}.samples must be at most {_MOST_BASIS_VALUES:,}. Use fewer of either."
        yield problem("orders", "samples", text)


def length_problems(key: KeyPath, samples: int) -> Iterator[Problem]:
    """Yield a config error if waveforms with so many time `samples` are too long to simulate.

    `key` is the config key that the error names.
    """
    if samples > MOST_SIMULATED_SAMPLES:
        text = (
            f"a simulation takes at most {MOST_SIMULATED_SAMPLES:,} samples in a waveform. Use "
            "fewer samples, with longer time steps."
        )
        yield Problem([key], text)


def simulation_problems(
    settings: Settings,
    nyquist_mhz: float,
    step: str,
    step_keys: Sequence[KeyPath] = (),
    *,
    dephased: bool,
) -> Iterator[Problem]:
    """Yield an error for each value in the config `settings` that cannot be simulated.

    Examples are a readout error with no shots, and noise above `nyquist_mhz`, the Nyquist frequency
    of the simulation. `step` is the name by which the messages tell the user to shorten the time
    step, and `step_keys` are the config keys that set that step. The dephasing noise is checked
    only if `dephased` is true.
    """
    yield from _readout_problems(settings["simulation"])
    yield from _relaxation_problems(settings)
    yield from _nyquist_problems(settings, "amplitude_noise", nyquist_mhz, step, step_keys)
    if dephased:
        yield from _nyquist_problems(settings, "dephasing_noise", nyquist_mhz, step, step_keys)
        if not any(_has_power(component) for component in settings["dephasing_noise"]):
            text = (
                "has no power, so this noise cannot be scaled to give a T2. Add a noise "
                "component whose level is above 0."
            )
            yield Problem([("dephasing_noise",), *_DEPHASING_KEYS], text)


def reach_problems(probes: Settings) -> Iterator[Problem]:
    """Yield a config error if the highest probe frequency needs too strong a drive.

    `probes` is the config section for the drive waveforms that probe the noise, and its
    `max_rabi_mhz` is the highest Rabi rate allowed. Only the waveform shapes calibrated, flat_top
    and spin_lock are checked.
    """
    families = set(probes["families"]) & set(LAB_FAMILIES)
    if not families:
        return
    is_coarse = probes["samples"] < _FEWEST_SAMPLES_PER_PERIOD * probes["frequencies"]
    is_near_limit = _ROOT_MARGIN * _FIRST_ROOT * top_mhz(probes) > probes["max_rabi_mhz"]
    if not (is_coarse or is_near_limit):
        return

    # Imported here, since most grids are far from the limit and then need no SciPy.
    from qcns.design.probes import ProbeGrid, calibrated_probe, spin_lock_probe

    design_probe = spin_lock_probe if families == {"spin_lock"} else calibrated_probe
    try:
        design_probe(ProbeGrid.from_settings(probes), probes["frequencies"])
    except InputError as error:
        yield Problem(_RABI_LIMIT_KEYS, str(error).removeprefix("probes.max_rabi_mhz: "))


def probe_doubts(probes: Settings) -> Iterator[Problem]:
    """Yield a warning if a waveform of the shape dephasing_robust exceeds the allowed Rabi rate.

    That shape is a sine whose peak Rabi rate is 2.405 times its frequency. `probes` is the config
    section with the frequencies and with the limit, `max_rabi_mhz`.
    """
    peak = _FIRST_ROOT * top_mhz(probes)
    if "dephasing_robust" in probes["families"] and peak > probes["max_rabi_mhz"]:
        yield Problem(
            _RABI_LIMIT_KEYS,
            f"the highest dephasing_robust probe needs {peak:.3g} MHz of Rabi rate, which is over "
            "this limit. Raise the limit, or use fewer probes.frequencies. The calibrated and "
            "flat_top families never pass the limit.",
        )


def _problems_on_coarsest_grid(
    settings: Settings, grids: dict[tuple[str, ...], Settings]
) -> Iterator[Problem]:
    """Yield an error for each config value that cannot be simulated with the longest time step.

    `grids` are the sections of `settings` that give the simulated waveforms their time steps. The
    longest step has the lowest Nyquist frequency, which no noise may exceed.
    """
    coarsest = max(sorted(grids), key=lambda key: grids[key]["dt_ns"])
    if "file" in grids[coarsest]:
        step_key = coarsest
        step = f"the steps of {dotted(step_key)}"
    else:
        step_key = (*coarsest, "dt_ns")
        step = dotted(step_key)
    step_keys = [step_key]
    if coarsest != ("probes",):
        # Any other grid limits the noise only because its family is simulated.
        step_keys.append(FAMILIES_KEY)

    simulation = settings["simulation"]
    has_pairs = all(simulation["combined"][name] for name in SCENARIO_LISTS)
    is_dephased = bool(simulation["t2_us"]) or has_pairs
    nyquist_mhz = _nyquist_mhz(grids[coarsest])
    yield from simulation_problems(settings, nyquist_mhz, step, step_keys, dephased=is_dephased)


def _readout_problems(simulation: Settings) -> Iterator[Problem]:
    """Yield a problem if the config has a readout error, but `simulation.shots` is not set."""
    section = ("simulation", "readout_error")
    rate_keys = [(*section, name) for name, rate in simulation["readout_error"].items() if rate]
    if simulation["shots"] is None and rate_keys:
        keys = [section, *rate_keys, ("simulation", "shots")]
        yield Problem(
            keys,
            "acts on shots, but the simulation has none. So set simulation.shots too, or remove "
            "the readout error.",
        )


def _relaxation_problems(settings: Settings) -> Iterator[Problem]:
    """Yield a config error for each simulated effect that needs a T1, if `qubit.t1_us` is unset.

    The effects are set under `drive_line`: faster relaxation during the drive, an incomplete reset
    between shots, and a T1 that drifts.
    """
    for key in ("extra_decay", "reset_wait_us", "t1_wander"):
        if settings["drive_line"][key] and not settings["qubit"]["t1_us"]:
            text = "acts through relaxation, but the qubit has no T1. Set qubit.t1_us too."
            yield Problem([("drive_line", key), ("qubit", "t1_us")], text)


def _nyquist_problems(
    settings: Settings, noise: str, nyquist_mhz: float, step: str, step_keys: Sequence[KeyPath]
) -> Iterator[Problem]:
    """Yield a config error for each cutoff or peak of a noise above the Nyquist frequency.

    `noise` is the spectrum's key in `settings`, such as "amplitude_noise". `step` is the name by
    which the message tells the user to shorten the simulation's time step, and `step_keys` are the
    config keys that set that step.
    """
    past_nyquist = f"past the Nyquist frequency of {nyquist_mhz:g} MHz."
    for position, component in enumerate(settings[noise]):
        cure = f"Set a lower cutoff_mhz, or shorten {step}."
        cutoff_mhz = component.get("cutoff_mhz")
        if not cutoff_mhz:  # a table, which ends at its last frequency
            cutoff_mhz = component["frequency_hz"][-1] / 1e6
            cure = f"Check the table's frequency_unit first. {cure}"
        if cutoff_mhz > nyquist_mhz * (1 + _ROUNDING):
            text = f"the noise reaches {cutoff_mhz:g} MHz, {past_nyquist} {cure}"
            yield Problem([(noise, position, "cutoff_mhz"), *step_keys], text)
        if component.get("center_mhz", 0) > nyquist_mhz:
            text = f"is {past_nyquist} Check that it is in MHz."
            yield Problem([(noise, position, "center_mhz"), *step_keys], text)


def _has_power(component: Settings) -> bool:
    """Whether one term of a noise spectrum in the config, a formula or a table, is not all zero."""
    return bool(component.get("level_per_hz")) or any(component.get("psd", []))


def _nyquist_mhz(grid: Settings) -> float:
    """The Nyquist frequency 1/(2·dt) in MHz, for the time step `dt_ns` of a config section."""
    return 500 / grid["dt_ns"]


def _scenario_keys_by_length(simulation: Settings) -> list[KeyPath]:
    """The config keys that list the detunings and T2 values to simulate, longest list first.

    `simulation` has one list of each, and so has `simulation.combined`. The order tells which key
    to blame when there are too many cases.
    """
    lengths: dict[KeyPath, int] = {}
    for section_key, section in scenario_sections(simulation).items():
        for name in SCENARIO_LISTS:
            lengths[*section_key, name] = len(section[name])
    return sorted(lengths, key=lambda key: -lengths[key])
