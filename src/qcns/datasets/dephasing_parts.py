"""The classes in which a result holds the dephasing noise, and the decay curves behind it."""

from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array
from qcns.datasets.declarations import VariableGroup, part, stored_as
from qcns.datasets.flags import BinFlag, flag_attributes
from qcns.datasets.number_text import with_prefix
from qcns.filters.sequences import SEQUENCES

BIN_PAIRS = "frequency frequency_prime"  # the dimensions of a correlation between the bins


@dataclass(frozen=True, kw_only=True, eq=False)
class DephasingBins(VariableGroup):
    """The two-sided spectrum of the dephasing β_z in each bin, from spin locks or decay curves.

    Only a spectrum from decay curves has `budget`, which is the systematic error split by cause,
    and `band`, which is a sentence that says at which frequencies the data constrain the spectrum.
    """

    psd: Array = stored_as(
        "dephasing_psd", "frequency", "rad^2/s", "two-sided spectrum of beta_z", 2
    )
    stderr: Array = stored_as("dephasing_psd_stderr", "frequency", "rad^2/s", "standard error", 2)
    systematic: Array = stored_as(
        "dephasing_psd_systematic", "frequency", "rad^2/s", "possible bias", 2
    )
    upper_limit: Array = stored_as(
        "dephasing_psd_upper_limit", "frequency", "rad^2/s", "95% upper limit", 2
    )
    flags: Array = stored_as(
        "dephasing_bin_flags", "frequency", "1", "flags of the bin", 2, **flag_attributes(BinFlag)
    )
    correlation: Array | None = stored_as(
        "dephasing_psd_correlation", BIN_PAIRS, "1", "correlation of the errors", 2, optional=True
    )
    budget: Array | None = stored_as(
        "dephasing_psd_budget",
        "cause frequency",
        "rad^2/s",
        "systematic, by cause",
        4,
        optional=True,
    )
    band: str | None = stored_as(
        "band", "", "1", "frequencies at which the data constrain the dephasing", 3, optional=True
    )

    @property
    def has_constrained_bin(self) -> bool:
        """Whether the data constrain the dephasing in at least one bin."""
        return bool(np.isfinite(self.stderr).any())

    def band_sentence(self, edge: Array) -> str:
        """A sentence on the frequencies at which the data constrain the dephasing.

        `edge` holds the edges of the bins, in Hz.
        """
        constrained = np.flatnonzero(self.flags & BinFlag.UNCONSTRAINED == 0)
        if not len(constrained):
            return "The data constrain the dephasing in no bin."
        lowest = edge[constrained[0]]
        highest = edge[constrained[-1] + 1]
        return (
            f"The data constrain the dephasing from {lowest:.4g} Hz to {highest:.4g} Hz, and "
            f"{np.sum(self.flags == 0)} of the {len(self.flags)} bins have no flag."
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class SlowDephasing(VariableGroup):
    """The variance in rad²/s² of the slow dephasing, with its standard error, from a Ramsey curve.

    It is the part of the noise β_z, in H = β_z σ_z, below the frequencies of the measured spectrum.
    """

    variance: float = stored_as(
        "slow_dephasing_variance", "", "rad^2/s^2", "of beta_z below the band", 4
    )
    stderr: float = stored_as(
        "slow_dephasing_variance_stderr", "", "rad^2/s^2", "standard error", 4
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class CurvePoints(VariableGroup):
    """The measured points of all the decay curves, and the fitted values there, as coherences.

    `joint_fit` comes from one noise spectrum that is fitted to all the curves, and `own_fit` from a
    fit to each curve alone. Files of format version 3 lack `curve`, and those before version 5 lack
    `own_fit`.
    """

    joint_fit: Array = stored_as(
        "model_coherence", "probe", "1", "coherence that the joint fit gives", 3
    )
    pulses: Array = stored_as("pulses", "probe", "1", "number of pi pulses", 3)
    duration: Array = stored_as("duration", "probe", "s", "length of the sequence", 3)
    coherence: Array = stored_as(
        "coherence", "probe", "1", "coherence, with the known readout error removed", 3
    )
    stderr: Array = stored_as(
        "coherence_stderr", "probe", "1", "standard error; infinite if left out", 3
    )
    curve: Array | None = stored_as(
        "probe_curve", "probe", "1", "the curve that the point belongs to", 4, optional=True
    )
    own_fit: Array | None = stored_as(
        "own_fit", "probe", "1", "coherence that the curve's own fit gives", 5, optional=True
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class Envelopes(VariableGroup):
    """The exponent n of each decay curve's envelope exp(−(T/τ)ⁿ), and how well that shape fits."""

    exponent: Array = stored_as(
        "decay_exponent", "curve", "1", "n in the envelope exp(-(T/decay_time)^n)", 5
    )
    exponent_stderr: Array = stored_as("decay_exponent_stderr", "curve", "1", "standard error", 5)
    misfit: Array = stored_as(
        "own_misfit", "curve", "1", "RMS misfit of the own fit; 0 if it fits", 5
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class Tones(VariableGroup):
    """The frequencies at which each decay curve oscillates, from the strongest to the weakest.

    Plain Ramsey fringes have one such frequency, or tone. A curve that beats has several.
    """

    frequency: Array = stored_as(
        "tone_frequency", "curve tone", "Hz", "frequency of a tone; NaN if none", 5
    )
    stderr: Array = stored_as("tone_frequency_stderr", "curve tone", "Hz", "standard error", 5)
    share: Array = stored_as("tone_share", "curve tone", "1", "the tone's share of the contrast", 5)
    number: Array = stored_as("tone", "tone", "1", "tone number, from the strongest", 5)


@dataclass(frozen=True, kw_only=True, eq=False)
class CurveFits(VariableGroup):
    """The decay time and the fringes of each decay curve, from the fit to that curve alone.

    Results in format version 4 lack `envelopes` and `tones`.
    """

    number: Array = stored_as("curve", "curve", "1", "curve number", 4)
    sequence: Array = stored_as("curve_sequence", "curve", "1", "kind of sequence", 4)
    pulses: Array = stored_as("curve_pulses", "curve", "1", "number of pi pulses", 4)
    decay_time: Array = stored_as("decay_time", "curve", "s", "time to 1/e, with relaxation", 4)
    decay_time_stderr: Array = stored_as(
        "decay_time_stderr", "curve", "s", "standard error; infinite for a bound", 4
    )
    fringe_frequency: Array = stored_as(
        "fringe_frequency", "curve", "Hz", "frequency of the fringes; NaN if none", 4
    )
    fringe_frequency_stderr: Array = stored_as(
        "fringe_frequency_stderr", "curve", "Hz", "standard error", 4
    )
    envelopes: Envelopes | None = part(Envelopes)
    tones: Tones | None = part(Tones)

    def names(self, before_pulses: str = " n=") -> list[str]:
        """A short name for each decay curve, such as "echo" or "xy8 n=16".

        `before_pulses` is the text between the sequence and its number of pulses.
        """
        names = []
        for sequence, pulses in zip(self.sequence, self.pulses, strict=True):
            name = str(sequence)
            if SEQUENCES[sequence].pulses is None:  # the sequence takes any number of pulses
                name += f"{before_pulses}{pulses}"
            names.append(name)
        return names

    def labels(self) -> list[str]:
        """A distinct name for each decay curve. A repeated name gets a number, as in "t1 (2)"."""
        names = self.names()
        labels = []
        for position, name in enumerate(names):
            earlier = names[:position].count(name)
            labels.append(f"{name} ({earlier + 1})" if earlier else name)
        return labels

    def decay_text(self, position: int) -> str:
        """The decay time of the curve with the index `position`, as text such as "25.0 ± 1.2 µs".

        If the data give only a lower bound on the time, or no time at all, the text says so.
        """
        time = self.decay_time[position]
        stderr = self.decay_time_stderr[position]
        if np.isnan(time):
            return "no time"
        if np.isinf(stderr):
            return f"only bounded: over {with_prefix(time, 's')}"
        return with_prefix(time, "s", stderr)

    def fringe_text(self, position: int) -> str:
        """The fringe frequencies of the curve at this position as text, or "" if it has none."""
        if self.tones is None:
            frequencies = self.fringe_frequency[position, None]
            errors = self.fringe_frequency_stderr[position, None]
        else:
            frequencies = self.tones.frequency[position]
            errors = self.tones.stderr[position]
        texts = []
        for frequency, stderr in zip(frequencies, errors, strict=True):
            if np.isfinite(frequency):
                texts.append(with_prefix(frequency, "Hz", stderr))
        return ", ".join(texts)
