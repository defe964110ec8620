"""Made-up well-test files, and settings to read them with."""

import io
from pathlib import Path
from types import SimpleNamespace

import openpyxl
import xlwt

from advisor.plant.files.reading import as_test, read_tests
from advisor.settings.load import parse_settings
from advisor.settings.tables.options import ImportOptions

WELLS = ("W1", "W2", "Poço-3")
CLEAN = """\
well,time,lift_gas,oil,gas,water
W1,2026-03-01T06:00:00Z,400.5,875,242,125
W2,2026-03-14T18:30:00Z,1250,1200,1542.75,800
Poço-3,2026-04-05T00:00:00Z,620,11400,100,600
"""


def field_document(wells=WELLS, units="field", timezone="UTC", **keys):
    return {
        "field": {"units": units, "timezone": timezone},
        "prices": {"oil": 20},
        "limits": {"lift_gas": 13000},
        "wells": [{"name": name, "min_rate": 0, "max_rate": 40000, **keys} for name in wells],
    }


def read(content, *, field=None, **options):
    content = content.encode() if isinstance(content, str) else content
    settings = parse_settings(field_document(**(field or {})), Path())
    found = read_tests(content, "tests.csv", settings, ImportOptions(**options))
    return SimpleNamespace(
        tests=[as_test(record) for record in found.records],
        repeats=[as_test(record, False, reason) for record, reason in found.repeats],
        notes=found.notes,
    )


def xlsx(*sheets, edit=None):
    """Each sheet is a list of rows. `edit` may change the workbook before it is saved."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets, start=1):
        sheet = book.create_sheet(f"Sheet{number}")
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    return _saved(book)


def xls(rows, formats=None):
    """`formats` gives a number format by column."""
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet1")
    styles = {column: xlwt.easyxf(num_format_str=code) for column, code in (formats or {}).items()}
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            sheet.write(number, column, cell, styles.get(column, xlwt.Style.default_style))
    return _saved(book)


def _saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
