"""A decay that pauses looks like one that has ended. What else is known must tell them apart."""

import numpy as np
import pandas as pd
import pytest

from tests.studies.blemish_lab import data_set
from tests.studies.common import reconstruct
from tests.studies.curve_tables import TIMES, alone, assert_time, envelope, fringes, noisy, table

EARLY = np.linspace(1, 45, 50)
LEVELS_OFF = "levels off at"
PAUSED = "may only have paused"


def with_plateau(time):
    """A coherence that pauses at 0.55, and reaches 1/e at 100 µs."""
    return (0.55 + 0.45 * envelope(time, 20, 2)) * envelope(time, 116, 6)


@pytest.mark.parametrize("source", ["its references or its stated scale", "the other curves"])
def test_a_plateau_is_not_taken_for_the_end_of_the_decay(source, rng):
    time = np.linspace(1, 45, 50)
    column = "signal" if "other" in source else "coherence"
    pauses = with_plateau(time) + rng.normal(0, 0.005, 50)
    decays = envelope(time, 12, 2) + rng.normal(0, 0.005, 50)
    tables = [
        table("cpmg", time, pauses, column, pulses=8),
        table("cpmg", time, decays, column, pulses=1),
    ]
    found = reconstruct(counts=tables)
    assert (found.decay_time[0], found.decay_time_stderr[0]) == (45e-6, np.inf)
    assert_time(found.isel(curve=1), 12, 0.03)
    assert f"levels off at 0.55 of its contrast, and not at the zero that {source}" in (
        found.diagnosis.item()
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_populations_that_are_called_a_coherence_keep_their_time(sign, rng):
    found = alone("echo", TIMES, noisy(sign * envelope(TIMES, 30), rng), column="coherence")
    assert_time(found, 30, 0.05)
    assert "If it holds populations" in found.diagnosis.item()


def signal(pulses, time, coherence, rng, offset=0.0, gain=1.0):
    sequence = "cpmg" if pulses else "ramsey"
    values = offset + gain * (coherence + rng.normal(0, 0.005, len(time)))
    return table(sequence, time, values, pulses=pulses)


def counts(pulses, time, coherence, rng):
    survived = rng.binomial(20_000, 0.52 + 0.45 * coherence)
    sequence = "cpmg" if pulses else "ramsey"
    return table(sequence, time, survived, "survived", shots=20_000, pulses=pulses)


def curve_with(found, pulses):
    return found.isel(curve=list(found.curve_pulses.values).index(pulses))


@pytest.mark.parametrize("plateau", [0.2, 0.3])
def test_a_long_low_plateau_has_an_error_that_reaches_the_true_time(plateau, rng):
    values = plateau + (1 - plateau) * envelope(TIMES, 25, 2) + rng.normal(0, 0.003, len(TIMES))
    truth = 25 * np.sqrt(-np.log((np.exp(-1) - plateau) / (1 - plateau)))
    found = alone("echo", TIMES, values, column="coherence")
    assert_time(found, truth, 2)
    assert LEVELS_OFF in found.diagnosis.item()


def test_counts_share_their_zero_even_if_pulse_errors_lower_one_start(rng):
    pauses = counts(8, EARLY, 0.65 * with_plateau(EARLY), rng)
    decays = counts(16, TIMES, envelope(TIMES, 30, 2), rng)
    found = reconstruct(counts=pd.concat([pauses, decays]))
    assert f"curve of 8 pulses {LEVELS_OFF}" in found.diagnosis.item()
    assert curve_with(found, 8).decay_time_stderr > 10e-6


def test_counts_that_reach_their_zero_keep_small_errors_whatever_the_fringes_phase(rng):
    wave = np.sin(2 * np.pi * 0.08 * TIMES)
    ramsey = counts(0, TIMES, envelope(TIMES, 30, 2) * wave, rng)
    cpmg = counts(8, TIMES, 0.02 + 0.65 * envelope(TIMES, 50, 2), rng)
    found = reconstruct(counts=pd.concat([ramsey, cpmg]))
    assert LEVELS_OFF not in found.diagnosis.item()
    assert_time(curve_with(found, 8), 50, 0.03)


def test_fringes_outvote_curves_that_all_pause_at_one_level(rng):
    ramsey = signal(0, TIMES, envelope(TIMES, 15, 2) * fringes(TIMES, [80], [1]), rng)
    paused = [signal(pulses, EARLY, with_plateau(EARLY), rng) for pulses in (2, 4, 8)]
    found = reconstruct(counts=[ramsey, *paused])
    assert_time(curve_with(found, 0), 15, 0.03)
    assert found.diagnosis.item().count(LEVELS_OFF) == 3
    assert np.isinf(found.decay_time_stderr[1:]).all()


def test_a_plateau_after_a_late_start_is_not_read_as_a_wrong_scale():
    files, keywords, truth = data_set(13144)
    [echo] = (curve for curve in truth.curves if curve.sequence == "echo")
    found = curve_with(reconstruct(counts=files, **keywords), 1)
    assert echo.decay_time < found.decay_time + 3 * found.decay_time_stderr


@pytest.mark.parametrize(
    ("seed", "pulses"),
    [(9187, 8), (15196, 1), (7249, 16)],
    ids=["it starts late", "the witness has a misfit", "it could end at either zero"],
)
def test_other_analog_curves_show_that_one_has_not_ended(seed, pulses):
    files, keywords, truth = data_set(seed)
    [curve] = (curve for curve in truth.curves if curve.pulses == pulses)
    found = curve_with(reconstruct(counts=files, **keywords), pulses)
    assert curve.decay_time < found.decay_time + 3 * found.decay_time_stderr


def test_a_curve_that_seems_faster_than_one_with_fewer_pulses_may_have_paused(rng):
    echo = signal(1, TIMES, envelope(TIMES, 40, 2), rng, offset=-3, gain=0.4)
    pauses = signal(8, EARLY, with_plateau(EARLY), rng, offset=2, gain=1.5)
    found = reconstruct(counts=[echo, pauses])
    assert_time(curve_with(found, 1), 40, 0.03)
    assert curve_with(found, 8).decay_time + curve_with(found, 8).decay_time_stderr >= 44.9e-6
    assert "seems to decay faster than the cpmg curve of 1 pulse " in found.diagnosis.item()
    assert PAUSED in found.diagnosis.item()


@pytest.mark.parametrize(
    ("time", "tau", "offset"),
    [(TIMES, 20, 2), (EARLY, 20, -3), (TIMES, 55, 2)],
    ids=["it stays level", "it shares the echo's zero", "it outlasts the echo"],
)
def test_a_decay_that_has_ended_is_not_said_to_have_paused(time, tau, offset, rng):
    echo = signal(1, TIMES, envelope(TIMES, 40, 2), rng, offset=-3)
    cpmg = signal(8, time, envelope(time, tau, 2), rng, offset=offset)
    found = reconstruct(counts=[echo, cpmg])
    assert PAUSED not in found.diagnosis.item()
    assert_time(curve_with(found, 8), tau, 0.03)


def test_a_long_level_end_is_no_proof_while_a_curve_with_fewer_pulses_lasts(rng):
    echo = signal(1, 3 * TIMES, envelope(3 * TIMES, 120, 2), rng, offset=-3, gain=0.4)
    time = np.linspace(1, 60, 50)
    pauses = signal(8, time, 0.55 + 0.45 * envelope(time, 15, 2), rng, offset=2)
    assert PAUSED in reconstruct(counts=[echo, pauses]).diagnosis.item()


def test_a_curve_that_starts_lower_but_shares_the_zero_has_not_paused(rng):
    echo = signal(1, TIMES, envelope(TIMES, 40, 2), rng)
    cpmg = signal(64, EARLY, 0.6 * envelope(EARLY, 20, 2), rng)
    assert_time(curve_with(reconstruct(counts=[echo, cpmg]), 64), 20, 0.03)


def test_a_plateau_widens_the_error_even_if_the_other_curve_starts_lower(rng):
    echo = signal(1, TIMES, 0.82 * envelope(TIMES, 10, 2), rng)
    pauses = signal(8, TIMES, 0.3 + 0.7 * envelope(TIMES, 30, 2), rng)
    found = curve_with(reconstruct(counts=[echo, pauses]), 8)
    assert_time(found, 30 * np.sqrt(-np.log((np.exp(-1) - 0.3) / 0.7)), 2)
    assert "add references to its file" in found.diagnosis.item()


def test_a_curve_that_ends_beyond_the_others_zero_has_an_offset_of_its_own(rng):
    others = [signal(pulses, TIMES, envelope(TIMES, 30, 2), rng) for pulses in (1, 2)]
    lower = signal(8, TIMES, envelope(TIMES, 35, 2), rng, offset=-0.2)
    found = reconstruct(counts=[*others, lower])
    assert LEVELS_OFF not in found.diagnosis.item()
    assert_time(curve_with(found, 8), 35, 0.03)


def test_counts_with_stated_readout_errors_are_not_taken_for_populations(rng):
    pauses = counts(8, TIMES, 0.5 + 0.5 * envelope(TIMES, 25, 2), rng)
    found = reconstruct(counts=pauses, survived_as_lost=0.03, lost_as_survived=0.07)
    assert found.decay_time_stderr.item() > 25e-6


def t1_signal(end, rng):
    """A T1 curve that runs from the level at which the other curves start to this `end`."""
    values = end + (1 - end) * envelope(10 * TIMES, 300) + rng.normal(0, 0.005, len(TIMES))
    return table("t1", 10 * TIMES, values)


def test_a_t1_curve_shows_that_the_zero_lies_halfway_along_it(rng):
    pauses = signal(8, EARLY, with_plateau(EARLY), rng)
    found = curve_with(reconstruct(counts=[t1_signal(-1, rng), pauses]), 8)
    assert np.isinf(found.decay_time_stderr)
    assert LEVELS_OFF in found.diagnosis.item()


@pytest.mark.parametrize("end", [-1, 0], ids=["in the other state", "in the mixed state"])
def test_a_t1_curve_does_not_contradict_a_whole_decay(end, rng):
    decays = signal(8, TIMES, envelope(TIMES, 55, 2), rng)
    found = curve_with(reconstruct(counts=[t1_signal(end, rng), decays]), 8)
    assert LEVELS_OFF not in found.diagnosis.item()
    assert_time(found, 55, 0.03)


def test_a_t1_curve_may_count_the_other_state(rng):
    """The ground state is misread in 1% of the shots, and the excited one in 9%."""
    excited = rng.binomial(20_000, 0.01 + 0.9 * envelope(10 * TIMES, 300))
    ground = rng.binomial(20_000, 0.54 + 0.45 * envelope(TIMES, 40, 2))
    t1 = table("t1", 10 * TIMES, excited, "survived", shots=20_000)
    echo = table("echo", TIMES, ground, "survived", shots=20_000)
    found = reconstruct(counts=[t1, echo])
    assert LEVELS_OFF not in found.diagnosis.item()
    assert_time(curve_with(found, 1), 40, 0.03)


def test_a_t1_curve_says_nothing_of_the_zero_if_the_readouts_differ(rng):
    echo = signal(1, TIMES, envelope(TIMES, 30, 2), rng, offset=5)
    decays = signal(8, TIMES, envelope(TIMES, 55, 2), rng, offset=0.6, gain=0.4)
    found = reconstruct(counts=[t1_signal(-1, rng), echo, decays])
    assert_time(curve_with(found, 8), 55, 0.03)


def test_a_plateau_widens_the_error_even_if_the_references_lie_too_close_together(rng):
    time = np.append(TIMES, [0, 0])
    values = np.append(0.55 + 0.45 * envelope(TIMES, 25, 2), [0.7, -0.7])
    found = reconstruct(counts=[{"file": signal(8, time, values, rng), "references": 2}])
    assert found.decay_time_stderr.item() > 25e-6


def test_a_curve_with_pulses_gets_no_fringe_from_the_other_curves_zero(rng):
    others = [signal(pulses, TIMES, envelope(TIMES, 30, 2), rng) for pulses in (1, 2)]
    wave = envelope(TIMES, 90, 2) * fringes(TIMES, [3.5], [1])
    found = curve_with(reconstruct(counts=[*others, signal(8, TIMES, wave, rng)]), 8)
    assert np.isnan(found.fringe_frequency)


def test_a_ramsey_curve_gets_no_fringe_from_a_t1_curve_that_ends_in_the_mixed_state(rng):
    time = np.linspace(0, 60, 50)
    ramsey = signal(0, time, envelope(time, 45, 2), rng)
    found = reconstruct(counts=[t1_signal(0, rng), ramsey])
    assert np.isnan(found.fringe_frequency).all()
    assert_time(found.isel(curve=list(found.curve_sequence.values).index("ramsey")), 45, 0.05)
