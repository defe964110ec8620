"""Well tests from a file: a preview first, and then the import of exactly that."""

import threading

from fastapi import APIRouter, Response
from pydantic import ValidationError
from starlette.datastructures import UploadFile

from advisor.field.errors import InputError, Refusal
from advisor.service.import_tests import ImportReport, import_in_child, import_tests
from advisor.settings.tables.column_units import NUMERIC
from advisor.settings.tables.options import ImportOptions
from advisor.settings.tables.vocabulary import FIGURES
from advisor.web.access import Engineer
from advisor.web.held_files import HeldFile, HeldFiles
from advisor.web.render import page
from advisor.web.request import WebRequest
from connectors.tables.rows import MAX_FILE_BYTES
from connectors.tables.workbook import is_workbook

router = APIRouter()

PATH = "/tests/upload"
# Some hundreds of tests, which take less time to read than a process takes to start.
_SMALL_FILE_BYTES = 20_000
_one_large_file = threading.Lock()
# An empty box leaves the choice of column to the reader, so leaving a figure out needs a sign of its own.
_LEAVE_OUT = "-"


def _held_files(request: WebRequest) -> HeldFiles:
    files: HeldFiles = request.http.app.state.held_files
    return files


def _options(request: WebRequest) -> ImportOptions:
    def typed(prefix: str, names: tuple[str, ...]) -> dict[str, str]:
        return {name: text for name in names if (text := request.text(prefix + name).strip())}

    columns = {
        figure: "" if text == _LEAVE_OUT else text for figure, text in typed("column_", FIGURES).items()
    }
    given = {
        **typed("", tuple(ImportOptions.model_fields)),
        "columns": columns,
        "accept": tuple(filter(None, map(str.strip, request.text("accept").split(";")))),
        "ignore": (),
        "units": typed("unit_", NUMERIC),
    }
    try:
        return ImportOptions.model_validate(given)
    except ValidationError as error:
        raise InputError(
            "; ".join(f"{fault['loc'][0]}: {fault['msg']}" for fault in error.errors())
        ) from None


def _name_and_content(request: WebRequest) -> tuple[str, bytes]:
    upload = request.form.get("file")
    if isinstance(upload, UploadFile) and upload.filename:
        if (upload.size or 0) > MAX_FILE_BYTES:
            raise InputError(f"the file is larger than the limit of {MAX_FILE_BYTES / 1e6:.0f} MB")
        return upload.filename[:200], upload.file.read()
    if not request.text("key"):
        raise InputError("choose a file")
    held = _held_files(request).get(request.who.name, request.text("key"), request.now)
    return held.name, held.content


def _import(request: WebRequest, file: HeldFile, dry_run: bool) -> ImportReport:
    """Gives only a sample of the tests."""
    arguments = (
        request.settings,
        file.content,
        file.name,
        file.options,
        request.now,
        dry_run,
        request.who.name,
    )
    if len(file.content) <= _SMALL_FILE_BYTES and not is_workbook(file.content):
        return import_tests(request.store, *arguments).sample()
    if not _one_large_file.acquire(blocking=False):
        raise InputError(
            "another large file is being read, and there is memory for one: try again in a minute"
        )
    try:
        return import_in_child(*arguments)
    finally:
        _one_large_file.release()


def _page(
    request: WebRequest,
    file: HeldFile | None = None,
    report: ImportReport | None = None,
    problem: str | None = None,
) -> Response:
    return page(
        request,
        "upload.html",
        400 if problem else 200,
        file=file,
        report=report,
        sample=list(report.tests()) if report else [],
        problem=problem,
        figures=FIGURES,
        numeric=NUMERIC,
        largest_mb=MAX_FILE_BYTES // 10**6,
    )


@router.get(PATH)
def choose(request: Engineer) -> Response:
    return _page(request)


@router.post(PATH)
def preview(request: Engineer) -> Response:
    file = None
    try:
        file = HeldFile(
            *_name_and_content(request), _options(request), request.settings.fingerprint(), request.now
        )
        _held_files(request).hold(request.who.name, file)
        return _page(request, file, _import(request, file, dry_run=True))
    except InputError as error:
        return _page(request, file, problem=str(error))


@router.post("/tests/import")
def store(request: Engineer) -> Response:
    file = _held_files(request).get(request.who.name, request.text("key"), request.now)
    if file.settings_fingerprint != request.settings.fingerprint():
        raise Refusal(
            "the settings have changed since the preview, so nothing was imported: upload the file again"
        )
    report = _import(request, file, dry_run=False)
    _held_files(request).drop(request.who.name)
    if report.changes.added or report.changes.corrected:
        request.store.state.request_cycle("well_test")
    return page(request, "imported.html", file=file, report=report)
