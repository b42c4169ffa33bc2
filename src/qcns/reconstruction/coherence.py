"""Decay curves as data to fit: the coherence of each sequence, and its weights for the noise.

The measured coherence, with T1 and the known readout error divided out, is modelled as
R = (1 + κ) e^(−2 I_Z) + δ·tilt. κ and δ are what is left open of the readout's contrast and offset.
No logarithm is taken of the data, so a curve that has decayed to nothing, or below, adds no bias.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import Probabilities
from qcns.datasets.sequences import Sequences
from qcns.filters.sequences import band_weights, cell_edges
from qcns.reconstruction.bloch_map import XX, BlochMap
from qcns.reconstruction.calibration import CONTRAST, OFFSET, Calibration

_MODEL_ACCURACY = 3e-4  # of a coherence, which keeps exact data from infinite weights
_GUESSED_STDERR = 0.03  # where to start from, if the errors must come from the scatter
# The assumed standard errors of the contrast and of the offset, where no reference rows give them
_OPEN_READOUT = {"": (0.5, 0.25), "stated": (0.01, 0.005)}


@dataclass(frozen=True)
class Coherence:
    """All arrays are by sequence. A sequence that is not to be fitted has an infinite `stderr`.

    `weights` (sequence, cell) take the spectrum between `edges` to I_Z. `contrast_stderr` is that
    of κ, and `offset_shift` is the change of R for one standard error of δ.
    """

    sequences: Sequences
    value: Array
    stderr: Array
    edges: Array
    weights: Array
    contrast_stderr: float
    offset_shift: Array

    @classmethod
    def of(cls, sequences: Sequences, measured: Probabilities, qubit: Calibration) -> Self:
        bloch = BlochMap(measured, qubit, sequences.duration, both_signs=True)
        (value, errors), contrast = bloch.along_x(), qubit.parameters[CONTRAST][0]
        stderr = np.sqrt(errors.variance + _MODEL_ACCURACY**2)
        relaxation = np.exp(bloch.decay.clip(max=200) / 2)
        if measured.stderr is None:
            stderr = _GUESSED_STDERR * relaxation
        spreads = np.linalg.norm(qubit.factor, axis=0)
        of_references = spreads[CONTRAST][0] / contrast, spreads[OFFSET][0]
        contrast_stderr, offset_stderr = _OPEN_READOUT.get(qubit.readout, of_references)
        edges = cell_edges(sequences.pulses, sequences.duration)
        return cls(
            sequences,
            value,
            np.where(bloch.present[:, XX], stderr, np.inf),
            edges,
            band_weights(sequences.pulses, sequences.duration, sequences.pulse_length, edges),
            contrast_stderr,
            offset_stderr * 2 * relaxation / contrast * bloch.lopsided[:, XX],
        )

    @cached_property
    def centres(self) -> Array:
        """The frequency of each cell, in Hz."""
        return np.sqrt(np.maximum(self.edges[:-1], self.edges[1] / 4) * self.edges[1:])

    @property
    def used(self) -> Array:
        return np.isfinite(self.stderr)

    def without(self, rows: Array) -> Self:
        return replace(self, stderr=np.where(rows, np.inf, self.stderr))

    def predicted(self, overlap: Array, readout: Array) -> Array:
        """R for these I_Z, and for κ and δ in units of their standard errors."""
        kept = (1 + self.contrast_stderr * readout[0]) * np.exp(-2 * overlap)
        return kept + readout[1] * self.offset_shift

    def slopes(self, overlap: Array, readout: Array) -> tuple[Array, Array]:
        """The change of that R with I_Z, (sequence,), and with the readout, (sequence, 2)."""
        kept = np.exp(-2 * overlap)
        by_readout = np.stack([self.contrast_stderr * kept, self.offset_shift], axis=1)
        return -2 * (1 + self.contrast_stderr * readout[0]) * kept, by_readout
