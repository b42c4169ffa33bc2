"""The whole experiment on LabOne Q, from an export for an HDAWG. It needs the `laboneq` extra."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from laboneq import simple

from qcns.errors import InputError
from qcns.lab.instruments import INSTRUMENTS
from qcns.lab.programs import rotations
from qcns.lab.stacks import read_export
from qcns.progress import with_progress

if TYPE_CHECKING:
    import pandas

_HDAWG = INSTRUMENTS["hdawg"]
_GRID = 32  # samples in which the rotations and waits come, so that no gap opens between pulses
# The compiler joins a shorter pulse to the next one, and would then store a probe for every row.
_SHORTEST = 128
_MOST_ROWS = 80  # in a batch, at up to 12 of a UHFQA's 1,024 instructions for each
_MOST_RESULTS = 2**19  # of one experiment: an SHFQA's limit, and half of a UHFQA's
_SPARE_SHOTS = 0.1  # that a row may get beyond its own, so that it can share a loop with others


class LabOneQExperiment:
    """The rows of the sheet in `folder`, as `experiments` that each fit the instruments.

    Run them in their order, or call `run`. They go through the whole sheet once for each pass, and
    `batches` holds the positions in the sheet of each one's rows.

    Args:
        folder: An export with `instrument="hdawg"`. An amplitude of 1 must drive its full scale.
        signals: Each experiment signal and its logical signal. One must be called "drive".
        readout: Adds your readout to an experiment, into a handle. It must discriminate the
            states, with 0 for the ground state, and then wait for the qubit to reset.
        shots: For each row that the sheet gives none.
        memory: The samples that a batch may hold, I and Q together.
        passes: The default is the sheet's: 100 with checks, and otherwise 1. There are more if
            the results of one would not fit the instrument.
    """

    def __init__(
        self,
        folder: str | os.PathLike[str],
        signals: Mapping[str, Any],
        readout: Callable[[Any, str], None],
        shots: int | None = None,
        *,
        memory: int = _HDAWG.memory,
        passes: int | None = None,
    ) -> None:
        if "drive" not in signals:
            raise InputError("signals: needs one that is called 'drive'.")
        self._export, self._signals, self._readout = read_export(folder, shots), signals, readout
        self.passes, self._turns = self._export.passes(passes), 2 * len(self._rotation(math.pi))
        batches = list(self._batches(memory))
        while (results := max(len(x) * self._shots(x) for x in batches)) > _MOST_RESULTS:
            self.passes = max(self.passes + 1, math.ceil(self.passes * results / _MOST_RESULTS))
        self.batches = batches * self.passes
        self.experiments = [self._experiment(batch) for batch in batches] * self.passes

    def run(self, session: Any) -> "pandas.DataFrame":
        """Compile each experiment once, run all the passes, and return the filled-in sheet."""
        once = self.experiments[: len(self.experiments) // self.passes]
        compiled = [session.compile(experiment) for experiment in once]
        return self._counts(map(session.run, with_progress(compiled * self.passes, "experiments")))

    def counts(self, results: Sequence[Any]) -> "pandas.DataFrame":
        """The filled-in sheet, from the result of each of the `experiments`."""
        if len(results) != len(self.batches):
            raise InputError(
                f"results: must be one for each of the {len(self.batches)} experiments."
            )
        return self._counts(results)

    def _counts(self, results: Iterable[Any]) -> "pandas.DataFrame":
        found = []
        for batch, result in zip(self.batches, results, strict=True):
            for row in batch:
                outcomes = np.real(result.get_data(f"row_{row}")).ravel()
                if not np.isin(outcomes, (0, 1)).all():
                    raise InputError(
                        f"results: row {row} holds other values than 0 and 1. Emulated results are "
                        "constants; on instruments, calibrate the discrimination."
                    )
                found.append((row, len(outcomes), int(outcomes.sum())))
        return self._export.counts(*zip(*found, strict=True))

    def _batches(self, memory: int) -> Iterator[list[int]]:
        """The rows of each experiment of a pass, as their positions. They share a loop of shots.

        Rows keep the sheet's order, among those whose shots are within a tolerance of each other.
        """
        rows = self._export.rows
        tolerance, level, levels = _SPARE_SHOTS * (self.passes > 1), 0, {}
        for shots in sorted({row.shots or 0 for row in rows}):
            levels[shots] = level = shots if shots > level * (1 + tolerance) else level
        for level in dict.fromkeys(levels[row.shots or 0] for row in rows):
            batch: list[int] = []
            for position in (n for n, row in enumerate(rows) if levels[row.shots or 0] == level):
                if batch and (
                    len(batch) == _MOST_ROWS or self._samples([*batch, position]) > memory
                ):
                    yield batch
                    batch = []
                batch.append(position)
                if len(batch) == 1 and self._samples(batch) > memory:
                    raise InputError(
                        f"memory: {memory:,} samples do not hold one probe. Shorten the probes."
                    )
            yield batch

    def _samples(self, batch: list[int]) -> int:
        """Each probe is stored once, as I and Q. Each row may add a waveform of its rotations."""
        table, rows = self._export.table, [self._export.rows[n] for n in batch]
        ticks = table.lengths() * table.dt * _HDAWG.clock
        probes = ticks[np.isin(table.probe, [row.probe for row in rows if row.probe is not None])]
        return 2 * round(probes.sum() + len(rows) * (self._turns + _SHORTEST))

    def _shots(self, batch: list[int]) -> int:
        """Those of each of its rows in one pass."""
        return math.ceil(max(self._export.rows[row].shots or 0 for row in batch) / self.passes)

    def _rotation(self, angle: float) -> Any:
        """A sin² pulse of this area, under full output."""
        per_sample = self._export.full_scale / _HDAWG.clock
        samples = max(_SHORTEST, _GRID * math.ceil(2 * angle / per_sample / _GRID + 1e-6))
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
                wave = samples() if export.handedness > 0 else samples().conj()
                pulses[key] = simple.pulse_library.sampled_pulse(wave)
            experiment.play("drive", pulses[key])

        def rotate(angle: float, phase: float) -> None:
            if angle:
                play((angle, phase), lambda: self._rotation(angle) * np.exp(1j * phase))

        def probe(number: int) -> None:
            play(number, lambda: export.drive(number, _HDAWG.clock) / export.full_scale)

        with experiment.acquire_loop_rt(
            count=self._shots(batch),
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
