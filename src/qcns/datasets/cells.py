"""Users' text in the cells of a CSV file."""

from typing import Any


def inert_cell(cell: Any) -> Any:
    """A cell that a spreadsheet will not run as a formula."""
    if not (isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r"))):
        return cell
    try:
        return float(cell)
    except ValueError:
        return f"'{cell}"
