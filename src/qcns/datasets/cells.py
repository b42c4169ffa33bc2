"""Makes a user's text safe to write into a CSV file that a spreadsheet may open."""

from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def inert_cell(cell: Any) -> Any:
    """A value for a CSV cell that a spreadsheet will not run as a formula.

    A text that starts like a formula gets an apostrophe before it, unless the text is a number.
    """
    if not (isinstance(cell, str) and cell.startswith(_FORMULA_STARTS)):
        return cell
    try:
        return float(cell)
    except ValueError:
        return f"'{cell}"
