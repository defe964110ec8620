"""The audit trail and the system's health."""

from contextlib import suppress

from fastapi import APIRouter, Response

from advisor.field.errors import Refusal
from advisor.service.continuity import Trigger
from advisor.store.audit import AuditEntry
from advisor.store.database import DatabaseFailure
from advisor.web.access import Operator, Viewer, ViewerOrGuest
from advisor.web.display import setpoint
from advisor.web.downloads import csv_file
from advisor.web.queries import PAGE_SIZE, Optional, paged
from advisor.web.render import page
from advisor.web.request import redirect

router = APIRouter()


def _audited_value(entry: AuditEntry, text: str | None) -> str:
    """The trail keeps text. Where that is a setpoint, it is shown as one."""
    if text and entry.unit:
        # A trail that was tampered with must still be readable.
        with suppress(ValueError):
            return f"{setpoint(float(text))}\u00a0{entry.unit}"
    return text or ""


@router.get("/audit")
def audit(
    request: Viewer,
    user: Optional[str] = None,
    action: Optional[str] = None,
    advice: Optional[int] = None,
    before: Optional[int] = None,
) -> Response:
    # People type an action as the page shows it.
    stored_action = action and action.strip().lower().replace(" ", "_")
    rows = request.store.audit.page(
        limit=PAGE_SIZE + 1,
        before_id=before,
        advice_id=advice,
        user=user and user.strip(),
        action=stored_action,
    )
    paging = paged(request, rows, "before", rows and rows[:PAGE_SIZE][-1].id)
    return page(
        request,
        "audit.html",
        user=user,
        action=action,
        advice_id=advice,
        value=_audited_value,
        **paging,
    )


@router.get("/audit.csv")
def audit_csv(request: Viewer) -> Response:
    return csv_file("audit.csv", request.store.audit.csv_lines())


@router.post("/audit/verify")
def verify(request: Viewer) -> Response:
    try:
        entries, last_hash = request.store.audit.verify()
    except DatabaseFailure:
        raise
    except Refusal as error:
        return page(request, "verified.html", problem=str(error))
    return page(request, "verified.html", problem=None, entries=entries, last_hash=last_hash)


@router.get("/health")
def health(request: ViewerOrGuest, before: Optional[int] = None) -> Response:
    with request.store.reading():
        cycles = request.store.cycles.page(limit=PAGE_SIZE + 1, before_id=before)
        return page(
            request,
            "health.html",
            subject="health",
            health=request.runtime.health(),
            good=request.store.cycles.latest_good(),
            snapshot=request.store.state.snapshot(),
            **paged(request, cycles, "before", cycles and cycles[:PAGE_SIZE][-1].id),
        )


@router.post("/health/cycle")
def run_cycle(request: Operator) -> Response:
    request.store.state.request_cycle(Trigger.COMMAND)
    return redirect("/health")
