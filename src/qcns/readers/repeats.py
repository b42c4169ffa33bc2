"""Pooling the repeats of each measurement, once they have been tested against each other."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import binomial_stderr
from qcns.readers.count_layouts import ranks

_SIGNIFICANT = 5  # standard deviations, as one file makes many tests
_COPY_EVIDENCE = 18  # −ln of the chance that honest repeats agree so exactly


@dataclass(frozen=True)
class Repeats:
    """Rows in the order in which they were measured, each in a `cell`. All arrays are (row,)."""

    cell: Array
    probability: Array
    shots: Array | None
    stderr: Array | None
    row_numbers: Array

    def pooled(self, cells: int) -> tuple[Array, Array, Array, list[str]]:
        """Each cell's probability (NaN if it has no row), its error, and whether its repeats
        disagree; and what to tell the user. Errors widen to cover a disagreement.
        """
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
        if rows._sizes.max() > 1:
            widening, inconsistent, found = rows._disagreement()
            findings += found
        spare = (0, cells - len(mean))
        mean = np.pad(np.where(rows._sizes > 0, mean, np.nan), spare, constant_values=np.nan)
        return mean, np.pad(stderr * widening, spare), np.pad(inconsistent, spare), findings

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
        """Shots or inverse variances, unless a row claims to be exact."""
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

    def _disagreement(self) -> tuple[Array, Array, list[str]]:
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
            worst = np.where(inconsistent[self.cell], np.abs(pulls), 0).argmax()
            findings.append(
                f"row {self.row_numbers[worst]} is an outlier, {abs(pulls[worst]):.0f} standard "
                f"errors from its repeats; {inconsistent.sum()} measurements have one. Their error "
                "bars are widened. Check those rows, or delete them"
            )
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
