"""Text in CSV cells, where a spreadsheet would run some of it as a formula."""

import re

_NEEDS_QUOTE = re.compile(r"'*[=+\-@\t\r]")


def to_cell(text: str) -> str:
    """An apostrophe keeps it text."""
    return "'" + text if _NEEDS_QUOTE.match(text) else text


def from_cell(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _NEEDS_QUOTE.match(cell) else cell
