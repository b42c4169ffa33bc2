"""Estimates of the memory and the time of one job, for each script of the workflow.

Each function is named after its script. The numerical coefficients are rough empirical estimates,
and are not derived. `python -m benchmarks scaling` checks them against real jobs.
"""

import dataclasses
from typing import NamedTuple

from qcns.pipeline.sizes import Sizes

_IDEAL_STEP_SECONDS = 1.3e-9  # to propagate one trajectory of an ideal qubit by one sample
_GENERAL_STEP_SECONDS = 6.5e-9  # likewise, for a Bloch vector with decay and other faults
_SLOW_FREQUENCY_FACTOR = 50  # a frequency with no solution takes this many times as long
_USUAL_ORDERS = 3  # of the DPSS basis; above this, the solver's time grows with their square
_SPLIT_PROBES = 16  # the most that paper.error_split simulates
_SPLIT_REALIZATIONS = 256  # likewise
_MOST_SPECTRA_IN_MEMORY = 5000  # assumed, for one figure
_LAB_FLOATS = 5e7  # assumed for a lab's counts and their analysis, whose size no config tells


class Cost(NamedTuple):
    """The estimated memory and time of one job of the workflow.

    `floats` is the most floating-point numbers that the job holds at once, and `seconds` is the
    time for which it computes.
    """

    floats: float
    seconds: float


# The optimisation.


def dpss_bases(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to compute the Slepian (DPSS) basis functions.

    The optimised drive waveforms are built from them. `sizes` has the run's numbers of samples,
    frequencies and so on.
    """
    return Cost(floats=50 * sizes.steps * sizes.orders, seconds=1e-5 * sizes.steps * sizes.orders)


def prune_batch(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to drop redundant constraints of the waveform optimisation.

    The constraints cap the Rabi rate at each time sample. One job takes a group of modulation
    frequencies, and solves a linear program for each constraint that it keeps. `sizes` has the
    run's numbers of samples, frequencies and so on.
    """
    constraints = _constraint_floats(sizes)
    seconds_per_frequency = 1e-6 * sizes.steps * sizes.orders + 2e-8 * constraints**2
    return Cost(
        floats=50 * sizes.steps * sizes.orders + 3 * sizes.batch_frequencies * constraints,
        seconds=sizes.batch_frequencies * seconds_per_frequency,
    )


def join_constraints(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to gather the waveform optimisation's constraints in a file.

    They cap the Rabi rate, and come from several earlier jobs. `sizes` has the run's numbers of
    samples, frequencies and so on.
    """
    values = sizes.frequencies * _constraint_floats(sizes)
    return Cost(floats=3 * values, seconds=1e-7 * values)


def optimize_batch(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to optimise the drive waveforms of a group of frequencies.

    `sizes` has the run's numbers of samples, frequencies and so on.
    """
    batch = sizes.batch_frequencies
    waveform_floats = sizes.steps * (100 + 20 * sizes.orders + 3 * batch)
    constraint_floats = (20 + 2 * batch) * _constraint_floats(sizes)
    seconds_per_solution = 4e-6 * (sizes.steps + sizes.pruned_rows) * _orders_factor(sizes)
    solutions = batch + _SLOW_FREQUENCY_FACTOR * sizes.slow_frequencies
    return Cost(waveform_floats + constraint_floats, seconds_per_solution * solutions)


def join_optimized(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to gather all the optimised drive waveforms in one file.

    `sizes` has the run's numbers of samples, frequencies and so on.
    """
    return Cost(floats=3 * sizes.optimized_floats, seconds=1e-7 * sizes.optimized_floats)


def random_starts(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to optimise drive waveforms from random starting points.

    The job does so at two frequencies, and keeps every waveform. The time allows for starts that
    use all their iterations. `sizes` has the run's numbers of samples, frequencies and so on.
    """
    starts = 2 * sizes.random_starts
    waveform_floats = sizes.steps * (100 + 20 * sizes.orders + 3 * starts)
    constraint_floats = (20 + sizes.frequencies) * _constraint_floats(sizes)
    seconds_per_start = (0.05 + 2e-5 * (sizes.steps + sizes.pruned_rows)) * _orders_factor(sizes)
    return Cost(waveform_floats + constraint_floats, starts * seconds_per_start)


def _constraint_floats(sizes: Sizes) -> float:
    """The number of floats in the linear constraints that cap one optimised waveform's Rabi rate.

    Only the constraints that are left once redundant ones are dropped count.
    """
    return float(2 * sizes.orders * sizes.pruned_rows)


def _orders_factor(sizes: Sizes) -> float:
    """The factor by which using more than three basis functions slows the waveform optimisation.

    It is (`sizes.orders` / 3)², and at least 1.
    """
    return max(1, sizes.orders / _USUAL_ORDERS) ** 2


# From the probes to the spectra.


def waveform_table(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to compute one built-in set of drive waveforms.

    `sizes` has the run's numbers of samples, frequencies and so on.
    """
    table = sizes.table_floats
    return Cost(floats=4 * table + 100 * sizes.samples, seconds=1e-6 * table)


def own_waveforms(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to read a set of drive waveforms from a user's file.

    `sizes` has the run's numbers of samples, frequencies and so on.
    """
    table = sizes.own_probe_floats
    return Cost(floats=3 * table + 100 * sizes.samples, seconds=1e-6 * table)


def simulate(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to simulate a set of drive waveforms at one detuning and T2.

    The time is that of evolving the qubit, plus the Fourier transforms of the noise. `sizes` has
    the run's numbers of samples, frequencies and so on.
    """
    floats = (
        3 * sizes.table_floats
        + 500 * sizes.samples
        + 10_000 * sizes.probes
        + 600 * sizes.noise_cycles
    )
    step = _IDEAL_STEP_SECONDS if sizes.is_ideal else _GENERAL_STEP_SECONDS
    propagation = step * sizes.samples * (sizes.probes + 40) * (sizes.realizations + 100)
    transforms = 3e-6 * sizes.noise_cycles * (sizes.realizations + sizes.probes)
    return Cost(floats, propagation + transforms)


def join_parts(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to turn stored Monte Carlo sums into probabilities.

    They are the probabilities that the qubit stays in its prepared state, in one simulated case.
    `sizes` has the run's numbers of samples, frequencies and so on.
    """
    return Cost(floats=20_000 * sizes.probes, seconds=1e-3 * sizes.probes)


def bin_response(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to compute the response matrix of a set of drive waveforms.

    The matrix says how much the noise in each frequency bin adds to each waveform's signal. `sizes`
    has the run's numbers of samples, frequencies and so on.
    """
    table = sizes.table_floats
    return Cost(floats=3 * table + 10 * sizes.probes**2, seconds=1e-6 * table)


def reconstruct(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to reconstruct a noise spectrum from one simulation.

    `sizes` has the run's numbers of samples, frequencies and so on.
    """
    return Cost(
        floats=3 * sizes.table_floats + 25 * sizes.probes**2,
        seconds=1e-7 * sizes.table_floats + 2e-9 * sizes.probes**3,
    )


def tabulate_errors(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to compare each reconstructed spectrum with the true one.

    `sizes` has the run's numbers of samples, frequencies and so on.
    """
    return Cost(
        floats=4 * sizes.probes**2 + 2000 * sizes.spectra,
        seconds=sizes.spectra * (0.015 + 1e-8 * sizes.probes**2),
    )


# Sweeps.


def collect_sweep(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to gather the spectra's errors over a parameter sweep.

    `sizes` has the run's numbers of samples, frequencies and so on.
    """
    return Cost(
        floats=sizes.sweep_points * (5000 + 40 * sizes.spectra),
        seconds=sizes.sweep_points * (5e-3 + 1e-4 * sizes.spectra),
    )


def draw_sweep(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to plot the spectra's errors over a parameter sweep.

    `sizes` has the run's numbers of samples, frequencies and so on.
    """
    return Cost(floats=2 * sizes.pixels + 40 * sizes.sweep_points * sizes.spectra, seconds=3)


# The paper's examples, claims and figures.


def feasible_regions(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to compute the data of the paper's figure 1.

    The figure shows which coefficients of a drive waveform keep its Rabi rate under the limit.
    `sizes` has the run's numbers of samples, frequencies and so on.
    """
    return Cost(floats=50 * sizes.steps * sizes.orders, seconds=3e-5 * sizes.steps)


def comparison_filters(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to compute the filter functions of the paper's figure 2.

    They belong to an optimised, a sine and a Slepian drive waveform. `sizes` has the run's numbers
    of samples, frequencies and so on.
    """
    return Cost(floats=2 * sizes.optimized_floats + 300 * sizes.steps, seconds=5e-5 * sizes.steps)


def root_filters(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to compute the filter functions of the paper's figure 3.

    They belong to sine drives whose amplitude, over their frequency, is a root of the Bessel
    function J₀. `sizes` has the run's numbers of samples, frequencies and so on.
    """
    return Cost(floats=300 * sizes.steps, seconds=5e-5 * sizes.steps)


def higher_order_filters(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to compute the filter functions of the paper's figure 4.

    They give the higher-order effect of dephasing noise on a sine and a Slepian drive waveform.
    `sizes` has the run's numbers of samples, frequencies and so on.
    """
    return Cost(floats=300 * sizes.steps, seconds=2e-4 * sizes.steps)


def expansion_terms(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to compute the paper's perturbation series in the noise.

    The series gives the probability that the driven qubit stays in its prepared state. Its
    integrals need more frequencies the more cycles the fastest noise makes during the drive.
    `sizes` has the run's numbers of samples, frequencies and so on.
    """
    floats = (
        2 * sizes.table_floats
        + 200 * sizes.samples
        + 2000 * sizes.dephasing_cycles
        + 100 * sizes.noise_cycles
    )
    seconds = 2e-5 * sizes.samples + 1e-3 * sizes.dephasing_cycles + 0.02 * sizes.spectra
    return Cost(floats, seconds)


def split_errors(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to split each simulated spectrum's error by its cause.

    The causes are the bias of the reconstruction and the dephasing. Each spectrum is fitted again,
    and a few of its drive waveforms may be simulated again. `sizes` has the run's numbers of
    samples, frequencies and so on.
    """
    small_run = dataclasses.replace(sizes, probes=_SPLIT_PROBES, realizations=_SPLIT_REALIZATIONS)
    simulation = simulate(small_run)
    seconds_per_spectrum = simulation.seconds + 0.05 + 4e-9 * sizes.probes**3
    return Cost(simulation.floats + 25 * sizes.probes**2, sizes.spectra * seconds_per_spectrum)


def check_claims(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to check the paper's statements against the run's results.

    `sizes` has the run's numbers of samples, frequencies and so on.
    """
    waveform_floats = sizes.optimized_floats + sizes.table_floats
    return Cost(floats=2 * waveform_floats + 30 * sizes.probes**2, seconds=2)


def draw_regions(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to draw the paper's figure 1.

    It shows which coefficients of a drive waveform keep its Rabi rate under the limit. `sizes` has
    the run's numbers of samples, frequencies and so on.
    """
    return Cost(floats=sizes.pixels, seconds=1.5)


def draw_filters(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to draw one figure of filter functions.

    `sizes` has the run's numbers of samples, frequencies and so on.
    """
    return Cost(floats=sizes.pixels + 30 * sizes.steps, seconds=2)


def draw_minima(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to plot the waveforms optimised from random starts.

    `sizes` has the run's numbers of samples, frequencies and so on.
    """
    return Cost(
        floats=sizes.pixels + sizes.steps * (50 + 6 * sizes.random_starts),
        seconds=2 + 0.01 * sizes.random_starts,
    )


def draw_terms(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to plot the terms of the paper's perturbation series.

    The series gives the effect of weak noise on the driven qubit. `sizes` has the run's numbers of
    samples, frequencies and so on.
    """
    return Cost(floats=sizes.pixels, seconds=2)


def draw_spectra(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to draw one figure of reconstructed noise spectra.

    `sizes` has the run's numbers of samples, frequencies and so on.
    """
    spectra_in_memory = min(sizes.spectra, _MOST_SPECTRA_IN_MEMORY)
    return Cost(
        floats=sizes.pixels + spectra_in_memory * sizes.probes**2,
        seconds=2 + 0.02 * sizes.spectra,
    )


# A lab's measurements.


def reconstruct_measured(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to reconstruct a noise spectrum from a lab's counts.

    `sizes` has the run's numbers of samples, frequencies and so on.
    """
    table = sizes.measured_table
    return Cost(
        floats=4 * table.floats + 30 * table.probes**2 + _LAB_FLOATS,
        seconds=3 + 1e-6 * table.floats + 2e-9 * table.probes**3,
    )


def fit_measured(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to fit a noise model to a lab's counts.

    `sizes` has the run's numbers of samples, frequencies and so on.
    """
    table = sizes.measured_table
    return Cost(
        floats=4 * table.floats + 200 * table.probes**2 + _LAB_FLOATS,
        seconds=10 + 1e-6 * table.floats + 2e-4 * table.probes**2,
    )


def budget_measured(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to compute gate errors, by cause, from a measured spectrum.

    `sizes` has the run's numbers of samples, frequencies and so on.
    """
    return Cost(floats=_LAB_FLOATS + 5 * sizes.measured_table.probes**2, seconds=5)


def plot_measured(sizes: Sizes) -> Cost:
    """Estimate a job's memory and time to plot a measured spectrum, its fit or its gate errors.

    `sizes` has the run's numbers of samples, frequencies and so on.
    """
    return Cost(floats=sizes.pixels + 5 * sizes.measured_table.probes**2, seconds=2)
