"""The measured points of decay curves, in the form in which the fits receive them."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.sequences import Sequences
from qcns.qubit import ReadoutError


@dataclass(frozen=True)
class Points:
    """The measured points of decay curves: a row for each sequence of each file, repeats pooled.

    The model of a row is value = `mean_sign` · offset + contrast · W, for the coherence W.

    Arrays, all of shape (row,):

    - `value`: 2P − 1 for counts with the survival P. An analog signal keeps its own unit.
    - `stderr`: the standard error of `value`. It is infinite for a row that is left out, and NaN
      where the scatter must give the error. The variance then falls as 1/`repeats`.
    - `repeats`: the number of measurements that were pooled into the row.
    - `shots`: the number of shots if `stderr` is their shot noise, and otherwise 0.
    - `mean_sign`: the mean sign of the prepared states, which is 0 if both were used equally.
    - `is_reference`: true for a row with no duration, in which W = 1.
    - `kind`: "counts", "coherence" or "analog".
    - `file`: the position of the row's file in `files`.

    What the user stated:

    - `readout`: the readout errors.
    - `t1` and `t1_stderr`: the relaxation time and its standard error, in s.
    - `t1_wander`: the share by which T1 may differ between the curves.

    `source` says where the errors come from, and `warnings` are those of the files' reader.
    """

    sequences: Sequences
    value: Array
    stderr: Array
    repeats: Array
    shots: Array
    mean_sign: Array
    is_reference: Array
    kind: Array
    file: Array
    files: tuple[str, ...]
    source: str = ""
    warnings: tuple[str, ...] = ()
    readout: ReadoutError | None = None
    t1: float | None = None
    t1_stderr: float = 0.0
    t1_wander: float = 0.0

    def arrays(self) -> dict[str, Array]:
        """The arrays that have one entry for each measured point of the decay curves, by name."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        """Join the measured points of decay curves, in order. Each of the `parts` is one file's."""
        arrays: dict[str, Any] = {}
        for name in parts[0].arrays():
            arrays[name] = np.concatenate([getattr(part, name) for part in parts])
        rows_per_file = [len(part.value) for part in parts]
        arrays["file"] = np.repeat(range(len(parts)), rows_per_file)
        distinct_sources = dict.fromkeys(part.source for part in parts)
        return replace(
            parts[0],
            sequences=Sequences.joined([part.sequences for part in parts]),
            files=tuple(part.files[0] for part in parts),
            source=", and ".join(distinct_sources),
            warnings=tuple(warning for part in parts for warning in part.warnings),
            **arrays,
        )

    @cached_property
    def curve(self) -> Array:
        """The number, from 0, of the decay curve that each measured point belongs to.

        A reference point, which has no duration, gets −1. A curve is a run of points with one
        sequence and one number of pulses, from one file.
        """
        _, sequence_code = np.unique(self.sequences.names(), return_inverse=True)
        is_on_curve = ~self.is_reference
        keys = np.stack([self.file, sequence_code, self.sequences.pulses])[:, is_on_curve]
        starts_next_curve = np.diff(keys).any(axis=0)
        curve = np.full(len(self.value), -1)
        curve[is_on_curve] = np.cumsum(np.append(0, starts_next_curve))
        return curve

    @cached_property
    def first_rows(self) -> Array:
        """The position of each decay curve's first point, among all the measured points."""
        curves, first = np.unique(self.curve, return_index=True)
        return first[curves >= 0]

    def curve_name(self, curve: int) -> str:
        """The name of a curve in messages, such as "the cpmg curve of 8 pulses in a.csv"."""
        row = self.first_rows[curve]
        sequence = self.sequences.names()[row]
        pulses = self.sequences.pulses[row]
        name = f"the {sequence} curve"
        if pulses == 1 and sequence == "cpmg":
            name += " of 1 pulse"
        elif pulses > 1 or sequence == "cpmg":
            name += f" of {pulses} pulses"
        if len(self.files) > 1:
            name += f" in {self.files[self.file[row]]}"
        return name
