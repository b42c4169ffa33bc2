"""A few pulse sequences, and their overlaps with dephasing noise."""

import qcns

SEQUENCES = qcns.sequences(pulses=[[0], [1], [2], [7], [64]], duration_s=[1e-6, 1e-5, 7e-5])
TIME, COUNT = SEQUENCES.duration.values, SEQUENCES.pulses.values


def overlaps(*noise, sequences=SEQUENCES):
    return qcns.simulate(sequences, dephasing_noise=list(noise)).dephasing_overlap.values
