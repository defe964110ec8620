"""The shift report, as a page and as a file."""

from datetime import datetime

from fastapi import APIRouter, Response

from advisor.service.shift_report import ShiftReport, shift_report
from advisor.web.access import Viewer
from advisor.web.downloads import html_file
from advisor.web.queries import Optional, in_utc
from advisor.web.render import page
from advisor.web.reports import shift_report_page
from advisor.web.request import WebRequest

router = APIRouter()


def asked_report(request: WebRequest, since: datetime | None, until: datetime | None) -> ShiftReport:
    zone = request.show.zone
    return shift_report(
        request.settings,
        request.store,
        request.now,
        in_utc(since, "since", zone),
        in_utc(until, "until", zone),
    )


@router.get("/report")
def report(request: Viewer, since: Optional[datetime] = None, until: Optional[datetime] = None) -> Response:
    return page(request, "shift_report.html", report=asked_report(request, since, until), until=until)


@router.get("/report.html")
def report_file(
    request: Viewer, since: Optional[datetime] = None, until: Optional[datetime] = None
) -> Response:
    found = asked_report(request, since, until)
    name = f"shift-report-{found.until.astimezone(request.show.zone):%Y-%m-%d-%H%M}.html"
    return html_file(name, shift_report_page(request.settings, found))
