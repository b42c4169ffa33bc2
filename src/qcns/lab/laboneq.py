"""The whole experiment on LabOne Q, from an export for an HDAWG. It needs the `laboneq` extra."""

import itertools
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from laboneq import simple

from qcns.errors import InputError
from qcns.lab.instruments import INSTRUMENTS
from qcns.lab.programs import rotations
from qcns.lab.stacks import read_export

if TYPE_CHECKING:
    import pandas

_HDAWG = INSTRUMENTS["hdawg"]
_GRID = 32  # samples in which the rotations and waits come, so that no gap opens between pulses
_MOST_ROWS = 400  # in a batch, well within the sequencer's instructions and its command table


class LabOneQExperiment:
    """The rows of the sheet in `folder`, as `experiments` that each fit the instrument's memory.

    Args:
        folder: An export with `instrument="hdawg"`. An amplitude of 1 must drive its full scale.
        signals: Each experiment signal and its logical signal. One must be called "drive".
        readout: Adds your readout to an experiment, into a handle. It must discriminate the
            states, with 0 for the ground state, and then wait for the qubit to reset.
        shots: For each row that the sheet gives none.
        memory: The samples that a batch may hold, I and Q together.
    """

    def __init__(
        self,
        folder: str | os.PathLike[str],
        signals: Mapping[str, Any],
        readout: Callable[[Any, str], None],
        shots: int | None = None,
        *,
        memory: int = _HDAWG.memory,
    ) -> None:
        if "drive" not in signals:
            raise InputError("signals: needs one that is called 'drive'.")
        self._export, self._signals, self._readout = read_export(folder, shots), signals, readout
        self.batches = list(self._batches(memory))
        self.experiments = [self._experiment(batch) for batch in self.batches]

    def counts(self, results: Sequence[Any]) -> "pandas.DataFrame":
        """The filled-in sheet, from the result of each of the `experiments`."""
        if len(results) != len(self.batches):
            raise InputError(
                f"results: must be one for each of the {len(self.batches)} experiments."
            )
        shots, ones = np.zeros((2, len(self._export.rows)), int)
        for batch, result in zip(self.batches, results, strict=True):
            for row in batch:
                outcomes = np.real(result.get_data(f"row_{row}")).ravel()
                if not np.isin(outcomes, (0, 1)).all():
                    raise InputError(
                        f"results: row {row} holds other values than 0 and 1. Emulated results are "
                        "constants; on instruments, calibrate the discrimination."
                    )
                shots[row], ones[row] = len(outcomes), outcomes.sum()
        return self._export.counts(shots.tolist(), ones.tolist())

    def _batches(self, memory: int) -> Iterator[list[int]]:
        """Runs of the sheet's rows, as their positions. All rows of one share a loop of shots."""
        rows, table = self._export.rows, self._export.table
        rotation_samples = 2 * 5 * len(self._rotation(math.pi))
        room = (memory - rotation_samples) // (2 * round(table.duration * _HDAWG.clock))
        if room < 1:
            raise InputError(
                f"memory: {memory:,} samples do not hold one probe. Shorten the probes."
            )
        batch: list[int] = []
        for _, group in itertools.groupby(range(len(rows)), lambda row: rows[row].probe):
            positions = list(group)
            probes = {rows[row].probe for row in batch + positions} - {None}
            if batch and (len(probes) > room or len(batch + positions) > _MOST_ROWS):
                yield from self._by_shots(batch)
                batch = []
            batch += positions
        yield from self._by_shots(batch)

    def _by_shots(self, batch: list[int]) -> Iterator[list[int]]:
        rows = self._export.rows
        for shots in dict.fromkeys(rows[row].shots for row in batch):
            yield [row for row in batch if rows[row].shots == shots]

    def _rotation(self, angle: float) -> Any:
        """A sin² pulse of this area, under full output."""
        per_sample = self._export.full_scale / _HDAWG.clock
        samples = _GRID * math.ceil(2 * angle / per_sample / _GRID + 1e-6)
        shape = np.sin(np.pi * (np.arange(samples) + 0.5) / samples) ** 2
        return shape * angle / (per_sample * shape.sum())

    def _experiment(self, batch: list[int]) -> Any:
        export, pulses = self._export, dict[object, Any]()
        mapped = [
            simple.ExperimentSignal(name, map_to=line) for name, line in self._signals.items()
        ]
        experiment = simple.Experiment(signals=mapped)

        def play(key: object, samples: Callable[[], Any]) -> None:
            if key not in pulses:
                pulses[key] = simple.pulse_library.sampled_pulse_complex(samples())
            experiment.play("drive", pulses[key])

        def rotate(angle: float, phase: float) -> None:
            if angle:
                play((angle, phase), lambda: self._rotation(angle) * np.exp(1j * phase))

        def probe(number: int) -> None:
            play(number, lambda: export.drive(number, _HDAWG.clock) / export.full_scale)

        with experiment.acquire_loop_rt(
            count=export.rows[batch[0]].shots,
            averaging_mode=simple.AveragingMode.SINGLE_SHOT,
            acquisition_type=simple.AcquisitionType.DISCRIMINATION,
        ):
            for position in batch:
                row = export.rows[position]
                with experiment.section(uid=f"drive_{position}"):
                    before, after = rotations(row)
                    rotate(*before)
                    if row.probe is None:
                        experiment.delay("drive", row.delay)
                    else:
                        probe(row.probe)
                    rotate(*after)
                with experiment.section(uid=f"readout_{position}", play_after=f"drive_{position}"):
                    experiment.reserve("drive")
                    self._readout(experiment, f"row_{position}")
        return experiment
