"""The whole experiment on LabOne Q, from an export. It needs the `laboneq` extra.

The clock belongs to the setup: an HDAWG runs at 2.4 GS/s, but at 2.0 GS/s beside an SHF device.
So each pulse is given by its length and its areas, and the compiler samples it at its own clock.
"""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from laboneq import simple

from qcns.arrays import Array
from qcns.errors import InputError, warn
from qcns.lab.instruments import INSTRUMENTS
from qcns.lab.programs import rotations
from qcns.lab.stacks import read_export
from qcns.progress import with_progress

if TYPE_CHECKING:
    import pandas

# A rotation lasts a multiple of this time in s, which is blocks of 32 samples at either clock.
# The compiler would join a shorter pulse to the next one, and then store a probe for every row.
_GRID = 80e-9
_MOST_ROWS = 80  # in a batch, at up to 12 of a UHFQA's 1,024 instructions for each
_MOST_RESULTS = 2**19  # of one experiment: an SHFQA's limit, and half of a UHFQA's
_SPARE_SHOTS = 0.1  # that a row may get beyond its own, so that it can share a loop with others


@simple.pulse_library.register_pulse_functional
def qcns_steps(x: Array, steps: bytes | Array, **_: Any) -> Array:
    """Held `steps`, resampled to the compiler's points `x` with the area up to each one kept.

    LabOne Q cannot save a pulse whose parameter is an array, and warns when it compiles one. So
    qcns gives the steps as the bytes of complex numbers.
    """
    held = np.frombuffer(steps, complex) if isinstance(steps, bytes) else steps
    area = np.append(0, np.cumsum(held))
    edges = np.linspace(0, len(held), len(x) + 1)
    return np.diff(np.interp(edges, np.arange(len(area)), area)) * len(x) / len(held)


def _instrument_of(signal: Any) -> str | None:
    """The key in `INSTRUMENTS` of what plays a logical signal. A string gives None."""
    channel = getattr(signal, "physical_channel", None)
    if channel is None:
        return None
    return "shfsg" if "sgchannels" in str(channel.name) else "hdawg"


def _signal_named(name: str, setup: Any) -> Any:
    """The logical signal of a device setup that has this uid or this path, or else None."""
    for group in setup.logical_signal_groups.values():
        for signal in group.logical_signals.values():
            if name in (signal.uid, signal.path):
                return signal
    return None


class LabOneQExperiment:
    """The rows of the sheet in `folder`, as `experiments` that each fit the instruments.

    Run them in their order, or call `run`. They go through the whole sheet once for each pass, and
    `batches` holds the positions in the sheet of each one's rows.

    Args:
        folder: An export for an "hdawg", or for an "shfsg" if an SHFSG or an SHFQC drives. An
            amplitude of 1 must drive its full scale.
        signals: Each experiment signal and its logical signal, as an object or as a string such
            as "q0/drive". One must be called "drive".
        readout: Adds your readout to an experiment, into a handle. It must discriminate the
            states, with 0 for the ground state, and then wait for the qubit to reset.
        shots: For each row that the sheet gives none.
        memory: The samples that a batch may hold, I and Q together. The default is that of the
            instrument that the drive signal belongs to. A string does not tell which that is, so
            then it is the instrument of the export, and `run` checks that against the session.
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
        memory: int | None = None,
        passes: int | None = None,
    ) -> None:
        if "drive" not in signals:
            raise InputError("signals: needs one that is called 'drive'.")
        self._export = read_export(folder, shots)
        self._signals = signals
        self._readout = readout
        self._asked_memory = memory
        self._asked_passes = passes
        exported_for = "shfsg" if self._export.instrument == "shfsg" else "hdawg"
        self._split_for(_instrument_of(signals["drive"]) or exported_for)

    def run(self, session: Any) -> "pandas.DataFrame":
        """Compile each experiment once, run all the passes, and return the filled-in sheet."""
        if isinstance(self._signals["drive"], str) and not self._asked_memory:
            self._suit(session.device_setup)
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

    def _split_for(self, instrument: str) -> None:
        """Set the passes, the batches and their experiments, so that each fits this instrument."""
        self._instrument = INSTRUMENTS[instrument]
        self.passes = self._export.passes(self._asked_passes)
        batches = list(self._batches(self._asked_memory or self._instrument.memory))
        while (results := max(len(x) * self._shots(x) for x in batches)) > _MOST_RESULTS:
            self.passes = max(self.passes + 1, math.ceil(self.passes * results / _MOST_RESULTS))
        self.batches = batches * self.passes
        self.experiments = [self._experiment(batch) for batch in batches] * self.passes

    def _suit(self, setup: Any) -> None:
        """Split the rows again, if the drive's string names another instrument in this setup."""
        instrument = _instrument_of(_signal_named(self._signals["drive"], setup))
        if instrument is None or INSTRUMENTS[instrument] == self._instrument:
            return
        batches, experiments = self.batches, self.experiments
        self._split_for(instrument)
        if self.batches == batches:
            self.experiments = experiments  # with any calibration that the user has given them
        else:
            warn(
                f"the export was not made for the {self._instrument.name} that drives, so the "
                "experiments were built again for its memory, without any changes that you made "
                f"to them. Export with instrument='{instrument}'"
            )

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
        """The memory of a batch. A probe is stored once, and each row may add its rotations."""
        table, rows = self._export.table, [self._export.rows[n] for n in batch]
        times = table.lengths() * table.dt
        probes = times[np.isin(table.probe, [row.probe for row in rows if row.probe is not None])]
        turns = 2 * self._rotation(math.pi)[1] + _GRID
        return 2 * round((probes.sum() + len(rows) * turns) * self._instrument.clock)

    def _shots(self, batch: list[int]) -> int:
        """The shots that each row of a batch gets in one pass."""
        return math.ceil(max(self._export.rows[row].shots or 0 for row in batch) / self.passes)

    def _rotation(self, angle: float) -> tuple[Array, float]:
        """The steps of a sin² pulse of this area, under full output, and its length in s."""
        length = _GRID * math.ceil(2 * angle / self._export.full_scale / _GRID + 1e-6)
        shape = np.sin(np.pi * (np.arange(1000) + 0.5) / 1000) ** 2
        return shape * angle / (self._export.full_scale * length * shape.mean()), length

    def _experiment(self, batch: list[int]) -> Any:
        export = self._export
        pulses: dict[object, Any] = {}
        mapped = [
            simple.ExperimentSignal(name, map_to=line) for name, line in self._signals.items()
        ]
        experiment = simple.Experiment(signals=mapped)

        def play(key: object, steps: Array, length: float) -> None:
            if key not in pulses:
                wave = steps if export.handedness > 0 else steps.conj()
                pulses[key] = qcns_steps(length=length, steps=wave.astype(complex).tobytes())
            experiment.play("drive", pulses[key])

        def rotate(angle: float, phase: float) -> None:
            if angle:
                steps, length = self._rotation(angle)
                play((angle, phase), steps * np.exp(1j * phase), length)

        def probe(number: int) -> None:
            steps = export.drive(number, 1 / export.table.dt) / export.full_scale
            play(number, steps, len(steps) * export.table.dt)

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
