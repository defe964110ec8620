"""Answers that a browser saves as files."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import chain, islice

from starlette.responses import HTMLResponse, Response, StreamingResponse

from advisor.web.request import WebRequest
from connectors.tables.csv_output import csv_line

_LINES_AT_ONCE = 500


def _saved_as(file_name: str) -> dict[str, str]:
    """The name is the product's own: no user's text goes into a header."""
    return {"Content-Disposition": f'attachment; filename="{file_name}"'}


def html_file(file_name: str, html: str) -> Response:
    return HTMLResponse(html, headers=_saved_as(file_name))


def csv_file(file_name: str, lines: Iterator[str]) -> Response:
    def chunks() -> Iterator[str]:
        # Without the byte-order mark, Excel misreads accents.
        yield "\ufeff"
        while chunk := "".join(islice(lines, _LINES_AT_ONCE)):
            yield chunk

    return StreamingResponse(chunks(), media_type="text/csv", headers=_saved_as(file_name))


def csv_table(
    request: WebRequest, file_name: str, headings: Sequence[str], rows: Iterable[Sequence[object]]
) -> Response:
    """Times are plant time, with their offset. Figures lose only the noise of floating point."""

    def shown(cell: object) -> object:
        if isinstance(cell, datetime):
            return cell.astimezone(request.show.zone)
        return f"{cell:.12g}" if isinstance(cell, float) else cell

    return csv_file(file_name, (csv_line(map(shown, row)) for row in chain([headings], rows)))
