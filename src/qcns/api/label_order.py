"""The order of the labels that tell data sets apart."""

import math
from collections.abc import Sequence
from typing import Any

from qcns.datasets.label_dates import Reading, readings_of
from qcns.errors import listed, warn
from qcns.readers.curves.wildcards import natural
from qcns.readers.tables.columns import NUMBER


def in_order(key: str, labels: Sequence[str]) -> list[str]:
    """The distinct labels of the column `key`: numbers by size, dates by time, and q2 before q10.

    Dates whose order is in doubt stay in the order in which they came, with a warning.
    """
    given = list(dict.fromkeys(labels))
    plain = sorted(given, key=_by_size_or_name)
    readings = readings_of(plain)
    if readings is None:
        return plain
    orders = [_by_date(plain, reading) for reading in readings]
    if orders and all(order == orders[0] for order in orders):
        return orders[0]
    warn(
        f"by: the order of the dates in '{key}' is not certain, so they stay as they were read: "
        f"{listed(given, 3)}. To have them sorted, write them as year-month-day, like 2026-01-31."
    )
    return given


def _by_size_or_name(label: str) -> tuple[float, list[Any]]:
    size = float(label.replace(",", ".")) if NUMBER.fullmatch(label) else math.inf
    return size, natural(label)


def _by_date(labels: list[str], reading: Reading) -> list[str]:
    """The labels in the order of their dates, and then any that have none."""

    def place(label: str) -> tuple[Any, ...]:
        before, moment, after = reading[label]
        return natural(before), moment, natural(after)

    dated = [label for label in labels if label in reading]
    others = [label for label in labels if label not in reading]
    return sorted(dated, key=place) + others
