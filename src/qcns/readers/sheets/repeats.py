"""Pooling the repeats of each measurement, once they have been tested against each other."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import binomial_stderr
from qcns.readers.sheets.layouts import ranks

_SIGNIFICANT = 5  # standard deviations, as one file makes many tests
_FEWEST_PASSES, _MOST_PASSES = 10, 200  # fewer do not average a drift out; more are merged
_COPY_EVIDENCE = 18  # −ln of the chance that honest repeats agree so exactly


class Pooled(NamedTuple):
    """Each cell's probability (NaN if it has no row), its standard error, and whether its repeats
    disagree. `passes` is as in `Probabilities`, and `findings` is what to tell the user.
    """

    mean: Array
    stderr: Array
    inconsistent: Array
    passes: Array | None
    findings: list[str]


@dataclass(frozen=True)
class Repeats:
    """Rows in the order in which they were measured, each in a `cell`. All arrays are (row,)."""

    cell: Array
    probability: Array
    shots: Array | None
    stderr: Array | None
    row_numbers: Array

    def pooled(self, shape: tuple[int, ...]) -> Pooled:
        """Pool the rows into an array of cells with this `shape`."""
        findings, rows = [], self
        if (copies := self._copies()).any():
            findings.append(
                f"{copies.sum()} rows, from row {self.row_numbers[copies.argmax()]}, are an exact "
                "copy of earlier ones, so they are counted once. Delete the pasted copy"
            )
            kept = {
                k: v[~copies]
                for k, v in vars(self).items()
                if not k.startswith("_") and v is not None
            }
            rows = replace(self, **kept)
        mean, stderr = rows._mean, rows._mean_stderr
        widening, inconsistent = np.ones(len(mean)), np.zeros(len(mean), bool)
        count, passes = int(np.median(rows._sizes[rows._sizes > 0])), None
        if count >= _FEWEST_PASSES and (self.shots is not None or self.stderr is not None):
            widening, inconsistent, found = rows._disagreement_of_passes(count)
            findings, passes = findings + found, rows._by_pass(min(count, _MOST_PASSES), shape)
        elif rows._sizes.max() > 1:
            widening, inconsistent, found = rows._disagreement()
            findings += found

        def shaped(values: Array, absent: float = 0) -> Array:
            spare = (0, math.prod(shape) - len(values))
            return np.pad(values, spare, constant_values=absent).reshape(shape)

        mean = shaped(np.where(rows._sizes > 0, mean, np.nan), np.nan)
        return Pooled(mean, shaped(stderr * widening), shaped(inconsistent), passes, findings)

    def _by_pass(self, passes: int, shape: tuple[int, ...]) -> Array:
        """What each of so many equal parts of the run adds to each cell's mean, less its share."""
        cells, part = math.prod(shape), self._rank * np.int64(passes) // self._sizes[self.cell]
        change = self._weight / self._total[self.cell] * (self.probability - self._mean[self.cell])
        return np.bincount(part * cells + self.cell, change, passes * cells).reshape(passes, *shape)

    def _sum(self, values: Array) -> Array:
        return np.bincount(self.cell, values)

    @cached_property
    def _sizes(self) -> Array:
        return np.bincount(self.cell)

    @cached_property
    def _rank(self) -> Array:
        return ranks(self.cell)

    @cached_property
    def _weight(self) -> Array:
        """The weight of each row: its shots, or its inverse variance if none is exact."""
        if self.shots is not None:
            return self.shots
        if self.stderr is None:
            return np.ones(len(self.cell))
        has_exact = self._sum(self.stderr == 0)[self.cell] > 0
        return np.where(has_exact, 1, np.maximum(self.stderr, 1e-100)) ** -2.0

    @cached_property
    def _total(self) -> Array:
        return np.where(self._sizes > 0, self._sum(self._weight), 1)

    @cached_property
    def _mean(self) -> Array:
        return self._sum(self._weight * self.probability) / self._total

    @cached_property
    def _mean_stderr(self) -> Array:
        if self.shots is not None:
            return binomial_stderr(self._mean, self._total)
        if self.stderr is None:
            return np.zeros(len(self._mean))
        return np.sqrt(self._sum((self._weight / self._total[self.cell] * self.stderr) ** 2))

    def _copies(self) -> Array:
        """The rows of each pass through the sheet that repeats an earlier one beyond all chance."""
        rank = self._rank
        if not rank.any() or (self.shots is None and self.stderr is None):
            return rank < 0
        if self.shots is None:  # the error is known to a few digits, and the value to more
            surprise = 2.0 * np.not_equal(np.asarray(self.stderr), 0)
        else:  # two binomial draws tie with a chance of about 1/√(4πσ²)
            spread = (self._mean * (1 - self._mean)).clip(0)[self.cell] * self.shots
            surprise = np.log(np.maximum(4 * np.pi * spread, 1)) / 2
        evidence = np.bincount(rank, surprise)
        first = np.zeros(len(self._mean))
        first[self.cell[rank == 0]] = self.probability[rank == 0]
        is_copy = np.bincount(rank, self.probability != first[self.cell]) == 0
        is_copy[0] = False
        checksums = np.bincount(rank, self.probability * np.sqrt(self.cell + np.pi))
        is_copy[np.setdiff1d(range(len(checksums)), np.unique(checksums, return_index=True)[1])] = (
            True
        )
        return (is_copy & (evidence > _COPY_EVIDENCE + 2 * np.log(len(evidence))))[rank]

    def _pulls(self) -> Array:
        """Each row's distance from its cell's mean, in its own standard errors."""
        if self.shots is not None:
            # Anscombe's transform, which holds even where a row expects under one lost shot
            def angle(probability: Array) -> Array:
                shots = self._weight
                return np.arcsin(np.sqrt((probability.clip(0, 1) * shots + 0.375) / (shots + 0.75)))

            return (angle(self.probability) - angle(self._mean[self.cell])) * np.sqrt(
                4 * self.shots + 2
            )
        gap = self.probability - self._mean[self.cell]
        if self.stderr is not None:
            return gap / np.where(self.stderr > 0, self.stderr, np.inf)
        return gap / (np.sqrt(gap @ gap / (self._sizes - 1).clip(0).sum()) + 1e-9)

    def _disagreement_of_passes(self, count: int) -> tuple[Array, Array, list[str]]:
        """How far the passes of each cell disagree.

        Many passes average a drift out, so only a wild row counts against its cell.

        The estimator measures what is left of the drift, from the passes themselves.
        """
        pulls, freedom = self._pulls(), (self._sizes - 1).clip(0)
        squares, largest = self._sum(pulls**2), np.zeros(len(freedom))
        np.maximum.at(largest, self.cell, pulls**2)
        scatter = squares / np.maximum(freedom, 1)
        # One row has most of the scatter. If that is so in many cells, a whole pass was different.
        wild = (largest > squares / 2) & (largest > _SIGNIFICANT**2 + 2 * np.log(len(pulls)))
        wild &= wild.sum() <= max(1, np.count_nonzero(freedom) / 10)
        findings = [self._outlier(pulls, wild)] if wild.any() else []
        overall = squares[~wild].sum() / max(1, freedom[~wild].sum())
        if _excess(overall, freedom[~wild].sum()) > _SIGNIFICANT:
            findings.append(
                f"the counts drift: the {count} repeats of each row scatter {np.sqrt(overall):.2g} "
                "times as much as their errors allow. If they were measured as passes through the "
                "whole sheet, the spectrum is the mean of the run, and what is left of the drift "
                "is in psd_budget"
            )
        return np.sqrt(np.where(wild, scatter, 1)), wild, findings

    def _outlier(self, pulls: Array, inconsistent: Array) -> str:
        worst = np.where(inconsistent[self.cell], np.abs(pulls), 0).argmax()
        return (
            f"row {self.row_numbers[worst]} is an outlier, {abs(pulls[worst]):.0f} standard "
            f"errors from its repeats; {inconsistent.sum()} measurements have one. Their error "
            "bars are widened. Check those rows, or delete them"
        )

    def _disagreement(self) -> tuple[Array, Array, list[str]]:
        """The factor on each cell's error, the cells whose few repeats disagree, and why."""
        pulls, freedom = self._pulls(), (self._sizes - 1).clip(0)
        repeated, has_errors = freedom > 0, self.shots is not None or self.stderr is not None
        scatter = self._sum(pulls**2) / np.maximum(freedom, 1)
        inconsistent = repeated & (_excess(scatter, freedom) > _SIGNIFICANT) & has_errors
        usual = repeated & ~inconsistent
        overall = (scatter * freedom)[usual].sum() / max(1, freedom[usual].sum())
        is_wide = _excess(np.array(overall), np.array(freedom[usual].sum())) > _SIGNIFICANT

        time = self._rank - (freedom / 2)[self.cell]
        trend = self._sum(pulls * time)[repeated] / np.sqrt(self._sum(time**2)[repeated])
        # Against the rows' own scatter, so that one wild row is no drift.
        steady = np.clip(trend, -3, 3)
        findings = []
        if abs(steady.sum()) > _SIGNIFICANT * np.sqrt(len(steady)) or (
            len(steady) > 5 and abs(np.median(trend)) > _SIGNIFICANT
        ):
            findings.append(
                f"the counts drift: later repeats survive {'more' if steady.sum() > 0 else 'less'} "
                "often. The spectrum is their mean, with wider error bars. Reconstruct the repeats "
                "one by one to see the change"
            )
        elif inconsistent.any():
            findings.append(self._outlier(pulls, inconsistent))
        if is_wide and not findings:
            findings.append(
                f"the repeats scatter {np.sqrt(overall):.2g} times as much as their errors allow, "
                "as a drift would make them. The error bars are widened to match"
            )
        return (
            np.sqrt(np.where(inconsistent, scatter, overall if is_wide else 1)),
            inconsistent,
            findings,
        )


def _excess(scatter: Array, freedom: Array) -> Array:
    """χ² over its degrees of freedom, as Gaussian deviations, after Wilson and Hilferty."""
    variance = 2 / (9 * np.maximum(freedom, 1))
    return (np.cbrt(scatter) - 1 + variance) / np.sqrt(variance)
