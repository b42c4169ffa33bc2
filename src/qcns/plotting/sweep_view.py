"""Which parts of a sweep its plot shows, and the notes that say what the plot leaves out.

A sweep repeats the simulation for every combination of some config keys' values.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcns.arrays import Array
from qcns.datasets.sweep_table import SweepTable

_MOST_SCENARIOS = 4
_MOST_CURVES = 6  # of one family in one panel
_LONGEST_LABEL = 12  # characters of a value; a longer one gets a number, which a note explains
_MOST_EXPLAINED = 12  # values of one key


@dataclass(frozen=True)
class SweepView:
    """The layout of a sweep's plot: one swept config key on the x axis, and curves for the rest.

    A sweep repeats the simulation for every combination of some config keys' values. Runs that
    differ only in their random seed make one curve, with a band for their spread, unless no other
    key has several values. No other key is merged in that way.
    """

    sweep: SweepTable

    @cached_property
    def x_key(self) -> str:
        """The config key for the x axis: of those varied, the one with the most values.

        The random seed is chosen only if no other key has several values.
        """
        sizes = {key: len(values) for key, values in self.sweep.swept.items()}
        varied = [key for key in sizes if key != "seed" and sizes[key] > 1]
        return max(varied or sizes, key=sizes.__getitem__)

    @property
    def pools_seeds(self) -> bool:
        """Whether each plotted curve is the median of runs with several random seeds.

        A shaded band then shows the range of those runs.
        """
        return self.x_key != "seed" and len(self.sweep.swept.get("seed", [])) > 1

    @cached_property
    def _all_curves(self) -> list[dict[str, int]]:
        """Every curve that the plot could show, for runs in which several config keys were varied.

        There is a curve for each combination of those keys' values, apart from the key on the x
        axis and the random seed. A curve is a dictionary from each key to the index of its value.
        """
        keys = [key for key in self.sweep.swept if key not in (self.x_key, "seed")]
        positions = [range(len(self.sweep.swept[key])) for key in keys]
        places = itertools.product(*positions)
        return [dict(zip(keys, place, strict=True)) for place in places]

    @property
    def curves(self) -> list[dict[str, int]]:
        """Up to six curves to plot, for runs in which several config keys were varied.

        A curve is a dictionary from each of those keys to the index of its value, apart from the
        key on the x axis and the random seed.
        """
        count = len(self._all_curves)
        chosen = np.linspace(0, count - 1, min(count, _MOST_CURVES)).round()
        return [self._all_curves[int(position)] for position in chosen]

    @cached_property
    def scenarios(self) -> list[int]:
        """The indices of the simulated cases of detuning and T2 (scenarios) that the plot shows.

        Up to four are all shown. Of more, only the hardest of each kind is: the one with the
        shortest T2, and then the largest detuning. The kinds are no dephasing noise, a T2 alone, a
        T2 with a detuning, and dephasing noise at the level that the config gives.
        """
        detuning = self.sweep.errors.detuning
        t2 = self.sweep.errors.t2
        if len(t2) <= _MOST_SCENARIOS:
            return list(range(len(t2)))
        is_detuned = detuning != 0
        is_scaled = np.isfinite(t2)
        kinds = [np.isinf(t2), is_scaled & ~is_detuned, is_scaled & is_detuned, np.isnan(t2)]
        hardest_first = np.lexsort([-np.abs(detuning), t2])
        hardest = []
        for is_of_kind in kinds:
            candidates = hardest_first[is_of_kind[hardest_first]]
            if len(candidates):
                hardest.append(int(candidates[0]))
        return hardest

    def along(self, curve: dict[str, int], at_points: Array) -> Array:
        """Take the values of one plotted curve, as (x, random seed), from the results of all runs.

        `at_points` has an axis for each config key that was varied between the runs. `curve` gives
        the index of the value of each key that is fixed along the curve.
        """
        keys = list(self.sweep.swept)
        index = tuple(curve.get(key, slice(None)) for key in keys)
        remaining_keys = [key for key in keys if key not in curve]
        along_x = np.moveaxis(at_points[index], remaining_keys.index(self.x_key), 0)
        return along_x.reshape(len(along_x), -1)

    def label(self, key: str, position: int) -> str:
        """The text to show for the value at index `position` of a config `key` that was varied.

        If any of the key's values is a long text, they are shown as "#1", "#2" and so on.
        """
        if self._has_long_labels(key):
            return f"#{position + 1}"
        return self.sweep.label(key, position)

    def notes(self) -> list[str]:
        """The sentences above a sweep's plot, which explain its bands and what it leaves out.

        A sweep repeats the simulation for every combination of some config keys' values. A band is
        the shaded range of the results over the random seeds.
        """
        notes = []
        if np.isnan(self.sweep.errors.rms_error).all(axis=(-3, -2, -1)).any():
            notes.append("A point with no true noise to compare with leaves a gap.")
        if self.pools_seeds:
            seeds = len(self.sweep.swept["seed"])
            notes.append(f"Each curve is the median over {seeds} seeds, and its band their range.")
        if self.x_key == "seed":
            notes.append("Each band is the range over the seeds.")
        scenarios = len(self.sweep.errors.scenario)
        if len(self.scenarios) < scenarios:
            notes.append(f"Of the {scenarios} scenarios, the hardest of each kind is shown.")
        if len(self.curves) < len(self._all_curves):
            notes.append(
                f"Of the {len(self._all_curves)} combinations of the other keys, "
                f"{len(self.curves)} are shown."
            )
        for key in filter(self._has_long_labels, self.sweep.swept):
            notes += self._explanations(key)
        return notes

    def _has_long_labels(self, key: str) -> bool:
        """Whether a config `key` that was varied has a value whose text is too long for a tick."""
        values = self.sweep.swept[key]
        return values.dtype.kind == "U" and max(map(len, values)) > _LONGEST_LABEL

    def _explanations(self, key: str) -> list[str]:
        """Notes for a plot that say which value of a config `key` "#1", "#2" and so on stand for.

        The plot uses those numbers in place of values that are too long for a tick label.
        """
        values = self.sweep.swept[key]
        lines = [f"{key} #{n} is {value}" for n, value in enumerate(values[:_MOST_EXPLAINED], 1)]
        if len(values) > _MOST_EXPLAINED:
            lines.append(f"The dataset lists the other values of {key}, in this order.")
        return lines
