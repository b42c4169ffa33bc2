"""Lines above the band, whose harmonics can mimic a sharp feature within it."""

import numpy as np

from tests.studies.common import log_uniform, reconstruct
from tests.studies.curve_studies import KINDS, PULSES, curves, random_level, verdict

SEED = 102
MISREAD = (0.03, 0.05)
FEWEST_UNFLAGGED = 3


def cliff_curves(seed):
    """The true spectrum and the counts of one run of `shape_study` on a spectrum with a cliff."""
    rng = np.random.default_rng([seed, KINDS.index("cliff")])
    level = random_level(rng, "cliff")
    t1 = log_uniform(rng, 1e-3, 1e-1)
    pulses = PULSES[: rng.integers(4, 9)]
    points = rng.integers(12, 30)
    shots = int(log_uniform(rng, 2e3, 2e5))
    return level, curves(level, pulses, points, shots, rng, t1, MISREAD)


def test_a_cliff_is_not_taken_for_lines_above_the_band():
    """The search first finds lines far above the band, which leave bins wrong with no flag."""
    level, table = cliff_curves(SEED)
    highest_peak = (table.pulses / (2 * table.duration_s)).max()

    spectrum = reconstruct("cpmg", table)

    unflagged, misses, _ = verdict(spectrum, level)
    assert not (spectrum.line_frequency > highest_peak).any()
    assert misses == 0
    assert unflagged >= FEWEST_UNFLAGGED
