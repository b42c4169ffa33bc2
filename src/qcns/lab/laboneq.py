"""Running a folder from `qcns export` with Zurich Instruments' LabOne Q software.

It needs the `laboneq` extra. The clock belongs to the setup: an HDAWG runs at 2.4 GS/s, but at 2.0
GS/s beside an SHF device. So each pulse is given by its length and its areas, and the compiler
samples it at its own clock.
"""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from laboneq import simple

from qcns.arrays import Array
from qcns.datasets.sheet import SheetRow
from qcns.errors import InputError, warn
from qcns.lab.instruments import INSTRUMENTS
from qcns.lab.row_rotations import rotations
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
_ROTATION_STEPS = 1000  # of a rotation's sin² shape, before the compiler resamples it
_GRID_MARGIN = 1e-6  # of a grid step, so that rounding cannot lift a rotation over full output
_CHANNELS = 2  # I and Q


@simple.pulse_library.register_pulse_functional
def qcns_steps(x: Array, steps: bytes | Array, **_: Any) -> Array:
    """Sample a piecewise-constant pulse at the points `x` that LabOne Q's compiler asks for.

    The pulse's area up to each point is kept. `steps` holds the pulse's values as the bytes of
    complex numbers, since LabOne Q cannot save a pulse whose parameter is an array, and warns when
    it compiles one.
    """
    held = np.frombuffer(steps, complex) if isinstance(steps, bytes) else steps
    area = np.append(0, np.cumsum(held))
    edges = np.linspace(0, len(held), len(x) + 1)
    area_at_edges = np.interp(edges, np.arange(len(area)), area)
    return np.diff(area_at_edges) * len(x) / len(held)


def _instrument_of(signal: Any) -> str | None:
    """The instrument that plays a LabOne Q logical signal: "shfsg", "hdawg", or None if unknown.

    It is unknown for a signal that is given only by its name.
    """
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


def _shot_levels(rows: Sequence[SheetRow], tolerance: float) -> list[int]:
    """Round down the shots of each measurement in `rows`, so that similar ones become equal.

    Measurements with nearly the same shots form a group, and each gets the fewest shots in its
    group. None has more shots than that by over the share `tolerance`. Returns a number for each.
    """
    shots_of_rows = [row.shots or 0 for row in rows]
    level = 0
    level_by_shots = {}
    for shots in sorted(set(shots_of_rows)):
        if shots > level * (1 + tolerance):
            level = shots
        level_by_shots[shots] = level
    return [level_by_shots[shots] for shots in shots_of_rows]


class LabOneQExperiment:
    """The measurements from `qcns export`, as LabOne Q `experiments` that fit the instruments.

    The export's sheet, counts.csv, has a row for each measurement. A pass is one run through all
    the rows, with a share of their shots.

    Run the experiments in their order, or call `run`. They go through the whole sheet once for each
    pass, and `batches` holds the positions in the sheet of each one's rows.

    Args:
        folder: An export for an "hdawg", or for an "shfsg" if an SHFSG or an SHFQC drives. An
            amplitude of 1 must give the Rabi rate that the export takes as full output.
        signals: Each experiment signal and its logical signal, as an object or as a string such
            as "q0/drive". One must be called "drive".
        readout: Your function of (experiment, handle) that adds a readout. It must discriminate the
            states, with 0 for the ground state, and then wait for the qubit to reset.
        shots: The number of shots for each row that has none in the sheet.
        memory: The samples that a batch may hold, I and Q together. The default is that of the
            instrument that the drive signal belongs to. A string does not tell which that is, so
            then it is the instrument of the export, and `run` checks that against the session.
        passes: The number of passes. The default is 100 for an export with --checks, and otherwise
            1. There are more if the results of one would not fit the instrument.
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
            raise InputError(
                "signals: needs one that is called 'drive'. Add the qubit's drive signal under "
                "that key, such as 'q0/drive'."
            )
        self._export = read_export(folder, shots)
        self._signals = signals
        self._readout = readout
        self._asked_memory = memory
        self._asked_passes = passes
        exported_for = "shfsg" if self._export.instrument == "shfsg" else "hdawg"
        self._split_for(_instrument_of(signals["drive"]) or exported_for)

    def run(self, session: Any) -> "pandas.DataFrame":
        """Run all the experiments in a LabOne Q `session`, and return the table of counts.

        Each distinct experiment is compiled only once.
        """
        if isinstance(self._signals["drive"], str) and not self._asked_memory:
            self._adapt_to_setup(session.device_setup)
        one_pass = self.experiments[: len(self.experiments) // self.passes]
        compiled = [session.compile(experiment) for experiment in one_pass]
        # Each result is counted as it comes, so that the single shots do not pile up in memory.
        results = map(session.run, with_progress(compiled * self.passes, "experiments"))
        return self._counts(results)

    def counts(self, results: Sequence[Any]) -> "pandas.DataFrame":
        """Return the table of counts, given LabOne Q's result for each of the `experiments`."""
        if len(results) != len(self.batches):
            raise InputError(
                f"results: must be one for each of the {len(self.batches)} experiments. Run them "
                "all, and give a list of their results in the same order."
            )
        return self._counts(results)

    def _split_for(self, instrument: str) -> None:
        """Split the measurements into LabOne Q experiments that each fit this `instrument`.

        This sets the attributes `passes`, `batches` and `experiments`.
        """
        self._instrument = INSTRUMENTS[instrument]
        self.passes = self._export.passes(self._asked_passes)
        batches = list(self._batches(self._asked_memory or self._instrument.memory))
        while True:
            results = max(len(batch) * self._shots_per_pass(batch) for batch in batches)
            if results <= _MOST_RESULTS:
                break
            needed_passes = math.ceil(self.passes * results / _MOST_RESULTS)
            self.passes = max(self.passes + 1, needed_passes)
        self.batches = batches * self.passes
        self.experiments = [self._experiment(batch) for batch in batches] * self.passes

    def _adapt_to_setup(self, setup: Any) -> None:
        """Split the measurements anew if LabOne Q's device `setup` has an unexpected drive AWG.

        They were split into experiments to fit the memory of an HDAWG or of an SHFSG. If the other
        one drives the qubit, and the split changes, a warning says that the experiments were
        replaced.
        """
        instrument = _instrument_of(_signal_named(self._signals["drive"], setup))
        if instrument is None or INSTRUMENTS[instrument] == self._instrument:
            return
        batches = self.batches
        experiments = self.experiments
        self._split_for(instrument)
        if self.batches == batches:
            self.experiments = experiments  # with any calibration that the user has given them
        else:
            warn(
                f"the export was not made for the {self._instrument.name} that drives the qubit, "
                "so the experiments were built again to fit that instrument's memory. Any changes "
                "that you made to them are lost. To avoid this, export with "
                f"instrument='{instrument}'"
            )

    def _counts(self, results: Iterable[Any]) -> "pandas.DataFrame":
        """Count the single shots in LabOne Q's `results`, and return the table of counts."""
        positions = []
        shots = []
        ones = []
        for batch, result in zip(self.batches, results, strict=True):
            for position in batch:
                outcomes = np.real(result.get_data(f"row_{position}")).ravel()
                if not np.isin(outcomes, (0, 1)).all():
                    raise InputError(
                        f"results: row {position} holds other values than 0 and 1, so its shots "
                        "cannot be counted. LabOne Q's emulation gives only constants, so run on "
                        "real instruments. There, calibrate the discrimination of the qubit's two "
                        "states."
                    )
                positions.append(position)
                shots.append(len(outcomes))
                ones.append(int(outcomes.sum()))
        return self._export.counts(positions, shots, ones)

    def _batches(self, memory: int) -> Iterator[list[int]]:
        """Split the measurements to make into batches, each of which is one LabOne Q experiment.

        A batch lists the positions of its measurements in the export's counts.csv. They share one
        loop of shots, so they are first grouped by their shots, and keep their order within a
        group. `memory` is the instrument's waveform memory in samples.
        """
        tolerance = _SPARE_SHOTS if self.passes > 1 else 0.0
        groups: dict[int, list[int]] = {}
        for position, level in enumerate(_shot_levels(self._export.rows, tolerance)):
            groups.setdefault(level, []).append(position)
        for positions in groups.values():
            yield from self._split_group(positions, memory)

    def _split_group(self, positions: list[int], memory: int) -> Iterator[list[int]]:
        """Yield batches of the measurements at `positions`, each small enough for one experiment.

        The measurements keep their order. `memory` is the instrument's waveform memory in samples.
        """
        batch: list[int] = []
        for position in positions:
            if batch and not self._fits([*batch, position], memory):
                yield batch
                batch = []
            if not batch and not self._fits([position], memory):
                raise InputError(
                    f"memory: {memory:,} samples do not hold one probe and its two rotations, so "
                    "the instrument cannot play it. Shorten the probes, with fewer samples in "
                    "qcns.probes, and export them again."
                )
            batch.append(position)
        yield batch

    def _fits(self, batch: list[int], memory: int) -> bool:
        """Whether a batch of measurements is small enough to be one LabOne Q experiment.

        There must not be too many of them, and their waveforms must fit in `memory` samples.
        """
        return len(batch) <= _MOST_ROWS and self._stored_samples(batch) <= memory

    def _stored_samples(self, batch: list[int]) -> int:
        """The samples of waveform memory that a batch of measurements may need, I and Q together.

        `batch` holds their positions in the list of measurements. Each distinct drive waveform is
        stored once. Each measurement may add the pulses that prepare its state and turn it for
        readout.
        """
        table = self._export.table
        rows = [self._export.rows[position] for position in batch]
        probes = [row.probe for row in rows if row.probe is not None]
        durations = table.lengths() * table.dt
        probe_time = durations[np.isin(table.probe, probes)].sum()
        _, pi_pulse_length = self._rotation(math.pi)
        rotation_time_per_row = 2 * pi_pulse_length + _GRID
        total_time = probe_time + len(rows) * rotation_time_per_row
        return _CHANNELS * round(total_time * self._instrument.clock)

    def _shots_per_pass(self, batch: list[int]) -> int:
        """The shots that each measurement of a batch gets in one run through all measurements."""
        most_shots = max(self._export.rows[position].shots or 0 for position in batch)
        return math.ceil(most_shots / self.passes)

    def _rotation(self, angle: float) -> tuple[Array, float]:
        """A sin² pulse that turns the qubit by `angle` rad, as (samples, length in s).

        The samples are shares of the instrument's full output. The length is the shortest multiple
        of 80 ns that keeps the pulse under full output.
        """
        full_scale = self._export.full_scale
        shortest = 2 * angle / full_scale  # the mean of sin² is half of its peak
        length = _GRID * math.ceil(shortest / _GRID + _GRID_MARGIN)
        shape = np.sin(np.pi * (np.arange(_ROTATION_STEPS) + 0.5) / _ROTATION_STEPS) ** 2
        return shape * angle / (full_scale * length * shape.mean()), length

    def _experiment(self, batch: list[int]) -> Any:
        """Build the LabOne Q experiment that makes each measurement of a batch, shot by shot."""
        export = self._export
        pulses: dict[object, Any] = {}  # rows share these, so that each waveform is stored once
        mapped = [
            simple.ExperimentSignal(name, map_to=line) for name, line in self._signals.items()
        ]
        experiment = simple.Experiment(signals=mapped)

        def play(key: object, steps: Array, length: float) -> None:
            if key not in pulses:
                wave = steps.conj() if export.flips_quadrature else steps
                pulses[key] = qcns_steps(length=length, steps=wave.astype(complex).tobytes())
            experiment.play("drive", pulses[key])

        def rotate(angle: float, phase: float) -> None:
            if angle:
                steps, length = self._rotation(angle)
                play((angle, phase), steps * np.exp(1j * phase), length)

        def play_probe(probe: int) -> None:
            steps = export.drive(probe, 1 / export.table.dt) / export.full_scale
            play(probe, steps, len(steps) * export.table.dt)

        with experiment.acquire_loop_rt(
            count=self._shots_per_pass(batch),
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
                        play_probe(row.probe)
                    rotate(*after)
                with experiment.section(uid=f"readout_{position}", play_after=f"drive_{position}"):
                    experiment.reserve("drive")
                    self._readout(experiment, f"row_{position}")
        return experiment
