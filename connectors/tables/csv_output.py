"""Writes CSV that a spreadsheet can open without running anyone's text as a formula."""

import csv
import io
import re
from collections.abc import Iterable
from datetime import datetime


def csv_line(cells: Iterable[object]) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(map(_cell, cells))
    return line.getvalue()


def _cell(value: object) -> str:
    """A leading apostrophe keeps a spreadsheet from reading text as a formula."""
    if isinstance(value, datetime):
        return value.isoformat(timespec="seconds")
    text = "" if value is None else str(value)
    if re.fullmatch(r"-?\d+(\.\d+)?(e[-+]?\d+)?", text):
        return text
    # Also after a semicolon or a tab, where some locales split cells.
    return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])", r"\1'", text)
