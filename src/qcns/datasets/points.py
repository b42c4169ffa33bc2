"""The points of decay curves, as the fit receives them."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.sequences import Sequences
from qcns.qubit import ReadoutError


@dataclass(frozen=True)
class Points:
    """One row for each sequence of each file, with its repeats pooled. The arrays are (row,).

    A row should read `lopsided` · offset + contrast · W, for the coherence W. For counts its
    `value` is 2P − 1, and for an analog signal it is in the signal's own unit. `lopsided` is the
    mean sign of the states that were prepared, so it is 0 where both were. A row that
    `is_reference` has no duration, and W = 1.

    `kind` is "counts", "coherence" or "analog". `stderr` is NaN where the scatter must give it, and
    the variance then falls as 1/`repeats`. It is infinite for a row that is left out. `shots` is 0
    unless the error is that of so many shots. `file` is the position of the row's file in `files`.

    `readout` and `t1` in s, with its `t1_stderr`, are what the user stated. `t1_wander` is the
    share by which T1 may differ between the curves. `source` says where the errors come from, and
    `warnings` is what the reader found.
    """

    sequences: Sequences
    value: Array
    stderr: Array
    repeats: Array
    shots: Array
    lopsided: Array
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
        """The (row,) arrays, by name."""
        found = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in found.items() if isinstance(value, np.ndarray)}

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        """The points of several files as one set, in their order."""
        arrays: dict[str, Any] = {
            x: np.concatenate([getattr(p, x) for p in parts]) for x in parts[0].arrays()
        }
        arrays["file"] = np.repeat(range(len(parts)), [len(part.value) for part in parts])
        return replace(
            parts[0],
            sequences=Sequences.joined([part.sequences for part in parts]),
            files=tuple(part.files[0] for part in parts),
            source=", and ".join(dict.fromkeys(part.source for part in parts)),
            warnings=tuple(warning for part in parts for warning in part.warnings),
            **arrays,
        )

    @cached_property
    def curve(self) -> Array:
        """The number of each row's curve from 0, and −1 for a reference.

        A curve is the rows of one sequence and one number of pulses, from one file.
        """
        names = np.unique(self.sequences.names(), return_inverse=True)[1]
        keys = np.stack([self.file, names, self.sequences.pulses])[:, ~self.is_reference]
        curve = np.full(len(self.value), -1)
        curve[~self.is_reference] = np.cumsum(np.append(0, np.diff(keys).any(axis=0)))
        return curve

    @cached_property
    def first_rows(self) -> Array:
        """The position of the first row of each curve."""
        curves, first = np.unique(self.curve, return_index=True)
        return first[curves >= 0]

    def curve_name(self, curve: int) -> str:
        """What a message calls a curve, such as "the cpmg curve of 8 pulses in a.csv"."""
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
