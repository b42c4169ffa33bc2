"""Sorting the labels that tell data sets apart, such as qubits' names or dates."""

import math
from collections.abc import Sequence
from typing import Any

from qcns.datasets.label_dates import Reading, readings_of
from qcns.errors import listed, warn
from qcns.readers.curves.wildcards import natural
from qcns.readers.tables.columns import NUMBER


def in_order(key: str, labels: Sequence[str]) -> list[str]:
    """Sort the distinct values that name data sets, such as qubits' names or dates.

    Numbers go by size, dates by time, and q2 before q10. Dates whose order is in doubt stay as they
    came, with a warning that names `key`, the column that the `labels` are from.
    """
    as_read = list(dict.fromkeys(labels))
    by_name = sorted(as_read, key=_by_size_or_name)
    readings = readings_of(by_name)
    if readings is None:
        return by_name
    orders = [_by_date(by_name, reading) for reading in readings]
    if orders and all(order == orders[0] for order in orders):
        return orders[0]
    warn(
        f"by: the order of the dates in '{key}' is not certain, so they stay as they were read: "
        f"{listed(as_read, 3)}. To have them sorted, write them as year-month-day, like 2026-01-31."
    )
    return as_read


def _by_size_or_name(label: str) -> tuple[float, list[Any]]:
    """The sort key of a label: numbers come first, by size, and then names, with q2 before q10."""
    size = float(label.replace(",", ".")) if NUMBER.fullmatch(label) else math.inf
    return size, natural(label)


def _by_date(labels: list[str], reading: Reading) -> list[str]:
    """Sort the labels of data sets by date. Labels that are no date go last.

    A text such as 01/02/2026 can be read as a date in several ways, and `reading` holds the dates
    from one of those ways.
    """

    def sort_key(label: str) -> tuple[Any, ...]:
        before, moment, after = reading[label]
        return natural(before), moment, natural(after)

    dated = [label for label in labels if label in reading]
    others = [label for label in labels if label not in reading]
    return sorted(dated, key=sort_key) + others
