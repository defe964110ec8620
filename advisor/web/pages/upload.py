"""Well tests from a file: a preview first, and then the import of exactly that."""

from fastapi import APIRouter, Response
from pydantic import ValidationError
from starlette.datastructures import UploadFile

from advisor.field.errors import InputError, Refusal
from advisor.plant.files.column_units import NUMERIC
from advisor.plant.files.options import ImportOptions
from advisor.plant.files.vocabulary import FIGURES
from advisor.service.import_tests import ImportReport, import_tests
from advisor.web.access import Engineer
from advisor.web.held_files import HeldFile, HeldFiles
from advisor.web.render import page
from advisor.web.visit import Visit
from connectors.tables.rows import MAX_FILE_BYTES

router = APIRouter()

PATH = "/tests/upload"
_ROWS_SHOWN = 100
# An empty box leaves the choice of column to the reader, so leaving a figure out needs a sign of its own.
_LEAVE_OUT = "-"


def _held_files(visit: Visit) -> HeldFiles:
    files: HeldFiles = visit.request.app.state.held_files
    return files


def _options(visit: Visit) -> ImportOptions:
    def typed(prefix: str, names: tuple[str, ...]) -> dict[str, str]:
        return {name: text for name in names if (text := visit.text(prefix + name).strip())}

    columns = {
        figure: "" if text == _LEAVE_OUT else text for figure, text in typed("column_", FIGURES).items()
    }
    given = {
        **typed("", tuple(ImportOptions.model_fields)),
        "columns": columns,
        "units": typed("unit_", NUMERIC),
    }
    try:
        return ImportOptions.model_validate(given)
    except ValidationError as error:
        raise InputError(
            "; ".join(f"{fault['loc'][0]}: {fault['msg']}" for fault in error.errors())
        ) from None


def _name_and_content(visit: Visit) -> tuple[str, bytes]:
    upload = visit.form.get("file")
    if isinstance(upload, UploadFile) and upload.filename:
        if (upload.size or 0) > MAX_FILE_BYTES:
            raise InputError(f"the file is larger than the limit of {MAX_FILE_BYTES / 1e6:.0f} MB")
        return upload.filename[:200], upload.file.read()
    if not visit.text("key"):
        raise InputError("choose a file")
    held = _held_files(visit).get(visit.who.name, visit.text("key"), visit.now)
    return held.name, held.content


def _import(visit: Visit, file: HeldFile, dry_run: bool) -> ImportReport:
    return import_tests(
        visit.store,
        visit.settings,
        file.content,
        file.name,
        file.options,
        visit.now,
        dry_run=dry_run,
        user=visit.who.name,
    )


def _page(
    visit: Visit, file: HeldFile | None = None, report: ImportReport | None = None, problem: str | None = None
) -> Response:
    # Those with something to say come first.
    sample = sorted(report.tests, key=lambda test: test.reason is None)[:_ROWS_SHOWN] if report else []
    return page(
        visit,
        "upload.html",
        400 if problem else 200,
        file=file,
        report=report,
        sample=sample,
        problem=problem,
        figures=FIGURES,
        numeric=NUMERIC,
        largest_mb=MAX_FILE_BYTES // 10**6,
    )


@router.get(PATH)
def choose(visit: Engineer) -> Response:
    return _page(visit)


@router.post(PATH)
def preview(visit: Engineer) -> Response:
    file = None
    try:
        file = HeldFile(*_name_and_content(visit), _options(visit), visit.settings.fingerprint(), visit.now)
        _held_files(visit).hold(visit.who.name, file)
        return _page(visit, file, _import(visit, file, dry_run=True))
    except InputError as error:
        return _page(visit, file, problem=str(error))


@router.post("/tests/import")
def store(visit: Engineer) -> Response:
    file = _held_files(visit).get(visit.who.name, visit.text("key"), visit.now)
    if file.settings_fingerprint != visit.settings.fingerprint():
        raise Refusal(
            "the settings have changed since the preview, so nothing was imported: upload the file again"
        )
    report = _import(visit, file, dry_run=False)
    _held_files(visit).drop(visit.who.name)
    if report.changes.added or report.changes.corrected:
        visit.store.state.request_cycle("well_test")
    return page(visit, "imported.html", file=file, report=report)
