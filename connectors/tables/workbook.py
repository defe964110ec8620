"""Workbooks as sheets.

They are opened in a child process with little memory. The library lays a sheet out in full, so one far-off
cell in a tiny file can ask for gigabytes, and a failed allocation ends the whole process.
"""

import io
import subprocess
import zipfile
import zlib
from collections.abc import Collection
from contextvars import ContextVar

from connectors.process.child_call import ChildDied, call_in_child
from connectors.tables.errors import TableError
from connectors.tables.rows import MAX_UNPACKED_BYTES, Sheet

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_TIME_LIMIT_S = 300
# Real sheets shrink some 10 to 20 times.
_MOST_COMPRESSION = 100
_ALWAYS_UNPACKED_BYTES = 50_000_000
# What the child may take. A caller that shares the machine sets less.
memory_bytes = ContextVar("memory_bytes", default=2_000_000_000)


def is_workbook(content: bytes) -> bool:
    """By content, since exporters often name a text file .xls."""
    return content.startswith((_ZIP, _COMPOUND_FILE))


def read_sheets(content: bytes, only: str | None = None, name_columns: Collection[int] = ()) -> list[Sheet]:
    """Numbers in `name_columns` become the text that the sheet shows, as 3.10."""
    if content.startswith(_ZIP):
        _check_unpacked_size(content)
    try:
        answer: list[Sheet] | tuple[str, str | None] = call_in_child(
            "connectors.tables.workbook_child:answer",
            content,
            only,
            name_columns,
            timeout_s=_TIME_LIMIT_S,
            memory_bytes=memory_bytes.get(),
        )
    except subprocess.TimeoutExpired:
        raise TableError(f"the workbook did not open within the limit of {_TIME_LIMIT_S} s") from None
    except ChildDied:
        raise TableError(
            "the workbook is damaged, or its cells span more than the limit on rows and columns or on memory"
            f" ({memory_bytes.get() // 10**6:,} MB): copy the table to a new workbook, or save it as CSV"
        ) from None
    if isinstance(answer, tuple):
        raise TableError(*answer)
    return answer


def _check_unpacked_size(content: bytes) -> None:
    limit = min(MAX_UNPACKED_BYTES, max(_ALWAYS_UNPACKED_BYTES, _MOST_COMPRESSION * len(content)))
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            # A part that is larger than it claims fails its checksum.
            is_whole = unpacked > limit or archive.testzip() is None
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError):
        is_whole = False
    if not is_whole:
        raise TableError("the workbook is damaged or cut short")
    if unpacked > limit:
        raise TableError(
            f"the workbook unpacks to {unpacked // 10**6:,} MB, more than the limit of {limit // 10**6} MB"
            " for a file of its size"
        )
