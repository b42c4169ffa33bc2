"""From the measured counts of probe waveforms to a noise spectrum in frequency bins.

A probe is a drive waveform, and its overlap is the integral of its filter function times the noise
spectrum. The Bloch map R is the matrix that takes the Bloch vector before a probe to its mean after
it.

`counted_probes.py` is the way in, and takes these steps:

1. `fit` calibrates the qubit from the reference rows, and the drive's gain from the Rabi pulses.
2. `response.py` computes the matrix that takes the bins of a spectrum to the probes' overlaps.
3. `model` turns the survival probabilities of each probe into the elements of its Bloch map.
4. `bins` estimates each probe's overlap from its Bloch map, and fits the bins with `inversion.py`.

`reconstruct.py` runs the last two steps, and collects the result.
"""
