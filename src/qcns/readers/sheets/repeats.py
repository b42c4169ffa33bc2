"""Test the repeats of each measurement for outliers and drift, and average them.

A *cell* is one measurement: a drive waveform or a waiting time, a prepared state, and a measured
axis. Its rows in the table of counts are repeats. A row's *pull* is its distance from its cell's
mean, in its own standard errors.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import binomial_stderr
from qcns.readers.sheets.copies import copied_rows, evidence_from_shots, evidence_from_stderr
from qcns.readers.sheets.layouts import ranks

_SIGNIFICANT = 5  # standard deviations, which is strict since one file makes many tests
_FEWEST_PASSES = 10  # fewer passes through the sheet do not average a drift out
_MOST_PASSES = 200  # that the result keeps apart; more are merged into so many
# If over one cell in so many has an outlier, a whole pass is assumed to differ, which is a drift.
_CELLS_PER_OUTLIER = 10

# In the test for a drift, a cell's trend counts for at most so many standard deviations. Then one
# wild row is no drift.
_LARGEST_TREND = 3
_FEWEST_CELLS_FOR_MEDIAN = 6  # with fewer, the median of the trends is assumed to be unreliable

# These keep a division finite.
_LEAST_STDERR = 1e-100
_LEAST_SCATTER = 1e-9


class Pooled(NamedTuple):
    """The averages of repeated rows of counts, with one value for each distinct measurement.

    `mean` is the probability, or NaN if not measured, and `stderr` is its standard error.
    `inconsistent` marks the measurements whose repeats disagree. `passes` shows a drift: it has the
    weighted deviation from the mean in each run through all the measurements, or is None if there
    are few such runs. `findings` are warnings for the user.
    """

    mean: Array
    stderr: Array
    inconsistent: Array
    passes: Array | None
    findings: list[str]


class _Disagreement(NamedTuple):
    """How far repeated rows disagree, with one value for each distinct measurement.

    `widening` is the factor on the measurement's standard error, and `inconsistent` marks those
    whose repeats disagree. `findings` are warnings for the user.
    """

    widening: Array
    inconsistent: Array
    findings: list[str]


@dataclass(frozen=True)
class Repeats:
    """The rows of a table of counts in their measured order, ready for repeats to be averaged.

    Each array has one value for each row. Rows with the same number in `cell` are repeats of one
    measurement. `probability` is the result, whose error follows from `shots` or is `stderr`, if
    either is known. `row_numbers` are the rows' places in the file, for warnings.
    """

    cell: Array
    probability: Array
    shots: Array | None
    stderr: Array | None
    row_numbers: Array

    @property
    def has_errors(self) -> bool:
        """Whether the rows have error bars, from their shots or from a stated standard error."""
        return self.shots is not None or self.stderr is not None

    def pooled(self, shape: tuple[int, ...]) -> Pooled:
        """Average the repeats of each measurement, and return the means with their error bars.

        The arrays of the result have `shape`, and each measurement's number is its flat index in
        them. Rows that are a pasted copy of earlier ones count once.
        """
        is_copy = self._copies()
        if not is_copy.any():
            return self._pooled(shape)
        finding = (
            f"{is_copy.sum()} rows, from row {self.row_numbers[is_copy.argmax()]}, are an exact "
            "copy of earlier ones, so they are counted once. Delete the pasted copy"
        )
        pooled = self._only(~is_copy)._pooled(shape)
        return pooled._replace(findings=[finding, *pooled.findings])

    def _only(self, kept: Array) -> "Repeats":
        """Return a copy of these measured rows with only those where the mask `kept` is true."""
        return Repeats(
            cell=self.cell[kept],
            probability=self.probability[kept],
            shots=None if self.shots is None else self.shots[kept],
            stderr=None if self.stderr is None else self.stderr[kept],
            row_numbers=self.row_numbers[kept],
        )

    def _pooled(self, shape: tuple[int, ...]) -> Pooled:
        """Average the repeats of each measurement, and widen the error bars where they disagree.

        The arrays of the result have `shape`, and each measurement's number is its flat index in
        them.
        """
        is_measured = self._sizes > 0
        mean = np.where(is_measured, self._mean, np.nan)
        stderr = self._mean_stderr()
        usual_repeats = int(np.median(self._sizes[is_measured]))

        passes = None
        if usual_repeats >= _FEWEST_PASSES and self.has_errors:
            disagreement = self._disagreement_of_passes(usual_repeats)
            passes = self._by_pass(min(usual_repeats, _MOST_PASSES), shape)
        elif self._sizes.max() > 1:
            disagreement = self._disagreement_of_few()
        else:
            disagreement = _Disagreement(np.ones(len(mean)), np.zeros(len(mean), bool), [])

        return Pooled(
            mean=_shaped(mean, shape, absent=np.nan),
            stderr=_shaped(stderr * disagreement.widening, shape),
            inconsistent=_shaped(disagreement.inconsistent, shape),
            passes=passes,
            findings=disagreement.findings,
        )

    def _sum(self, values: Array) -> Array:
        """Sum `values`, which has one number for each row, over the repeats of each measurement."""
        return np.bincount(self.cell, values)

    @cached_property
    def _sizes(self) -> Array:
        """An array with the number of repeats of each distinct measurement."""
        return np.bincount(self.cell)

    @cached_property
    def _freedom(self) -> Array:
        """The degrees of freedom of each measurement's scatter, which is its repeats less one."""
        return (self._sizes - 1).clip(0)

    @cached_property
    def _rank(self) -> Array:
        """For each row, which repeat of its measurement it is: 0 for the first, 1 for the next."""
        return ranks(self.cell)

    @cached_property
    def _weight(self) -> Array:
        """Each row's weight in the mean of its repeats: its shots, or else its inverse variance.

        The weights are equal if the rows have no error bars, or if one of the repeats has a
        standard error of 0.
        """
        if self.shots is not None:
            return self.shots
        if self.stderr is None:
            return np.ones(len(self.cell))
        cell_has_exact_row = self._sum(self.stderr == 0)[self.cell] > 0
        stderr = np.where(cell_has_exact_row, 1, np.maximum(self.stderr, _LEAST_STDERR))
        return stderr**-2.0

    @cached_property
    def _total_weight(self) -> Array:
        """The summed weight of each measurement's rows, or 1 if it has none, to avoid 0/0."""
        return np.where(self._sizes > 0, self._sum(self._weight), 1)

    @cached_property
    def _mean(self) -> Array:
        """An array with each distinct measurement's probability, as a weighted mean of repeats."""
        return self._sum(self._weight * self.probability) / self._total_weight

    def _share(self) -> Array:
        """Each row's weight, divided by the total weight of its measurement's repeats."""
        return self._weight / self._total_weight[self.cell]

    def _residuals(self) -> Array:
        """Each row's probability, minus the mean over its measurement's repeats."""
        return self.probability - self._mean[self.cell]

    def _mean_stderr(self) -> Array:
        """The standard error of each measurement's mean, or 0 if the rows have no error bars."""
        if self.shots is not None:
            return binomial_stderr(self._mean, self._total_weight)
        if self.stderr is None:
            return np.zeros(len(self._mean))
        return np.sqrt(self._sum((self._share() * self.stderr) ** 2))

    def _by_pass(self, passes: int, shape: tuple[int, ...]) -> Array:
        """Split each measurement's repeats into `passes` consecutive groups, to show any drift.

        Return each group's sum of weighted deviations from the mean, as a (group, *shape) array,
        where `shape` is that of the array of measurements. It sums to zero over the groups, and its
        scatter shows how far the counts drifted.
        """
        cells = math.prod(shape)
        part = self._rank * np.int64(passes) // self._sizes[self.cell]
        weighted_residuals = self._share() * self._residuals()
        sums = np.bincount(part * cells + self.cell, weighted_residuals, minlength=passes * cells)
        return sums.reshape(passes, *shape)

    def _copies(self) -> Array:
        """A mask of the rows that are a pasted copy of an earlier run through the measurements."""
        is_repeated = self._rank.any()
        if is_repeated and self.shots is not None:
            evidence = evidence_from_shots(self._mean[self.cell], self.shots)
        elif is_repeated and self.stderr is not None:
            evidence = evidence_from_stderr(self.stderr)
        else:
            return np.zeros(len(self.cell), bool)
        return copied_rows(self.cell, self._rank, self.probability, evidence)

    def _pulls(self) -> Array:
        """Each row's distance from the mean of its repeats, in the row's own standard errors.

        If the rows have no error bars, the scatter of all the repeats is used as their standard
        error.
        """
        if self.shots is not None:
            difference = _anscombe_angle(self.probability, self.shots)
            difference -= _anscombe_angle(self._mean[self.cell], self.shots)
            return difference * np.sqrt(4 * self.shots + 2)
        residuals = self._residuals()
        if self.stderr is not None:
            return residuals / np.where(self.stderr > 0, self.stderr, np.inf)
        scatter = np.sqrt(residuals @ residuals / self._freedom.sum())
        return residuals / (scatter + _LEAST_SCATTER)

    def _disagreement_of_passes(self, passes: int) -> _Disagreement:
        """Test for outliers and for a drift, where each measurement was repeated many times.

        Return each measurement's factor on its error bar, a mask of those with an outlier, and
        warnings. `passes` is the usual number of repeats. So many repeats average a drift out, so a
        drift only gives a warning, and only an outlier widens an error bar.
        """
        pulls = self._pulls()
        chi_square = self._sum(pulls**2)
        has_outlier = self._cells_with_outlier(pulls, chi_square)
        findings = []
        if has_outlier.any():
            findings.append(self._outlier_finding(pulls, has_outlier))

        freedom = self._freedom[~has_outlier].sum()
        overall = chi_square[~has_outlier].sum() / max(1, freedom)
        if _excess(overall, freedom) > _SIGNIFICANT:
            findings.append(
                f"the counts drift: the {passes} repeats of each row scatter "
                f"{np.sqrt(overall):.2g} times as much as their errors allow. If they were "
                "measured as passes through the whole sheet, the spectrum is the mean of the run, "
                "and what is left of the drift is in psd_budget"
            )
        reduced_chi_square = chi_square / np.maximum(self._freedom, 1)
        widening = np.sqrt(np.where(has_outlier, reduced_chi_square, 1))
        return _Disagreement(widening, has_outlier, findings)

    def _cells_with_outlier(self, pulls: Array, chi_square: Array) -> Array:
        """A mask of the measurements that have an outlier among their repeats.

        An outlier gives over half of the measurement's `chi_square`, and is too large for chance.
        `pulls` are the rows' residuals in standard errors. If many measurements have an outlier,
        that is taken as a drift, and none is marked.
        """
        largest = np.zeros(len(chi_square))
        np.maximum.at(largest, self.cell, pulls**2)
        by_chance = 2 * np.log(len(pulls))  # about the largest of so many squared Gaussian pulls
        has_outlier = (largest > chi_square / 2) & (largest > _SIGNIFICANT**2 + by_chance)

        repeated_cells = np.count_nonzero(self._freedom)
        is_drift = has_outlier.sum() > max(1, repeated_cells / _CELLS_PER_OUTLIER)
        if is_drift:
            return np.zeros_like(has_outlier)
        return has_outlier

    def _disagreement_of_few(self) -> _Disagreement:
        """Test a few repeats of each measurement for outliers, a drift, and too much scatter.

        Return each measurement's factor on its error bar, a mask of those whose repeats disagree,
        and warnings. The factor is the root of the reduced χ² where that is significantly high, or
        else 1.
        """
        pulls = self._pulls()
        freedom = self._freedom
        is_repeated = freedom > 0
        reduced_chi_square = self._sum(pulls**2) / np.maximum(freedom, 1)
        inconsistent = np.zeros(len(freedom), bool)
        if self.has_errors:
            inconsistent = is_repeated & (_excess(reduced_chi_square, freedom) > _SIGNIFICANT)

        is_usual = is_repeated & ~inconsistent
        usual_freedom = freedom[is_usual].sum()
        overall = (reduced_chi_square * freedom)[is_usual].sum() / max(1, usual_freedom)
        is_wide = _excess(overall, usual_freedom) > _SIGNIFICANT

        findings = []
        direction = self._drift_direction(pulls)
        if direction:
            findings.append(
                f"the counts drift: later repeats survive {direction} often. The spectrum is their "
                "mean, with wider error bars. Reconstruct the repeats one by one to see the change"
            )
        elif inconsistent.any():
            findings.append(self._outlier_finding(pulls, inconsistent))
        elif is_wide:
            findings.append(
                f"the repeats scatter {np.sqrt(overall):.2g} times as much as their errors allow, "
                "as a drift would make them. The error bars are widened to match"
            )
        usual_factor = overall if is_wide else 1
        widening = np.sqrt(np.where(inconsistent, reduced_chi_square, usual_factor))
        return _Disagreement(widening, inconsistent, findings)

    def _drift_direction(self, pulls: Array) -> str | None:
        """Return "more" or "less" if later repeats find the prepared state more or less often.

        Return None if there is no significant drift. `pulls` are the rows' residuals in standard
        errors.
        """
        is_repeated = self._freedom > 0
        time = self._rank - (self._freedom / 2)[self.cell]  # from the middle of the cell's repeats
        # The slope of each cell's pulls against time, in standard deviations.
        trend = self._sum(pulls * time)[is_repeated] / np.sqrt(self._sum(time**2)[is_repeated])

        total = np.clip(trend, -_LARGEST_TREND, _LARGEST_TREND).sum()
        drift_together = abs(total) > _SIGNIFICANT * np.sqrt(len(trend))
        most_drift = len(trend) >= _FEWEST_CELLS_FOR_MEDIAN and abs(np.median(trend)) > _SIGNIFICANT
        if not (drift_together or most_drift):
            return None
        return "more" if total > 0 else "less"

    def _outlier_finding(self, pulls: Array, inconsistent: Array) -> str:
        """A warning that names the worst row among the measurements whose repeats disagree.

        `inconsistent` marks those measurements, and `pulls` are the rows' residuals in standard
        errors.
        """
        worst = np.where(inconsistent[self.cell], np.abs(pulls), 0).argmax()
        return (
            f"row {self.row_numbers[worst]} is an outlier, {abs(pulls[worst]):.0f} standard "
            f"errors from its repeats; {inconsistent.sum()} measurements have one. Their error "
            "bars are widened. Check those rows, or delete them"
        )


def _shaped(values: Array, shape: tuple[int, ...], absent: float = 0) -> Array:
    """Pad a flat array with the value `absent` until it fills `shape`, and reshape it."""
    missing = math.prod(shape) - len(values)
    return np.pad(values, (0, missing), constant_values=absent).reshape(shape)


def _anscombe_angle(probability: Array, shots: Array) -> Array:
    """Anscombe's arcsine transform of a measured probability, which evens out its variance.

    The angle's variance is about 1/(4 `shots` + 2), even where `probability` is close to 0 or 1.
    """
    return np.arcsin(np.sqrt((probability.clip(0, 1) * shots + 3 / 8) / (shots + 3 / 4)))


def _excess(reduced_chi_square: Array, freedom: Array) -> Array:
    """The significance of a reduced χ², in Gaussian standard deviations (Wilson and Hilferty).

    `freedom` is its number of degrees of freedom. A large result means more scatter than chance
    gives.
    """
    variance = 2 / (9 * np.maximum(freedom, 1))
    return (np.cbrt(reduced_chi_square) - 1 + variance) / np.sqrt(variance)
