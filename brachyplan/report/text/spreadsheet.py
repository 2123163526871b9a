"""Text that a spreadsheet takes from the clipboard, and what keeps a name from running there as a formula."""

import csv
import re
from collections.abc import Iterable
from io import StringIO

_NUMBER = re.compile(r"[-+−]?[0-9]+(\.[0-9]+)?")


def as_text(name: str) -> str:
    """`name` on one line, after an apostrophe if a spreadsheet would take it for a formula. It may come from DICOM."""
    flat = " ".join(name.split())
    return f"'{flat}" if flat.startswith(("=", "+", "-", "@")) else flat


def tabbed_text(rows: Iterable[Iterable[str]], decimal_sign: str = ".") -> str:
    """The cells with tabs between them. One that is just a number stays one, with the spreadsheet's `decimal_sign`."""

    def cell(text: str) -> str:
        return text.replace("−", "-").replace(".", decimal_sign) if _NUMBER.fullmatch(text) else as_text(text)

    tabbed = StringIO()
    csv.writer(tabbed, delimiter="\t", lineterminator="\n").writerows(
        [cell(text.strip()) for text in row] for row in rows
    )
    return tabbed.getvalue()
