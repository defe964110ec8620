"""The field, its wells and tests, and the daemon's own records."""

from typing import Annotated

from fastapi import APIRouter, Query

from advisor.field.snapshot import Snapshot
from advisor.field.well_tests import WellTest
from advisor.service.runtime import Health
from advisor.store.advice import NotFound
from advisor.store.audit import AuditEntry
from advisor.store.records import Cycle
from advisor.web import standing
from advisor.web.access import ApiReader
from advisor.web.api.documents import FieldSummary
from advisor.web.queries import PAGE_SIZE, Limit

router = APIRouter(tags=["plant"])


@router.get("/field")
def field(visit: ApiReader) -> FieldSummary:
    """The units and the currency of every other answer."""
    given = visit.settings.field
    return FieldSummary(
        name=given.name,
        units=given.units,
        gas_unit=given.units.gas,
        liquid_unit=given.units.liquid,
        currency=given.currency,
        timezone=given.timezone,
        write_mode=visit.settings.writes.mode,
    )


@router.get("/wells")
def wells(visit: ApiReader) -> list[standing.WellStanding]:
    """Each well's state, lock and advice. `model` is null here: ask for one well."""
    _, advice = standing.newest_advice(visit)
    return [one.model_copy(update={"model": None}) for one in standing.wells(visit, advice)]


@router.get("/wells/{name:path}")
def well(visit: ApiReader, name: str) -> standing.WellStanding:
    """One well, with its fitted curve, the curve's 80% band and its residuals."""
    _, advice = standing.newest_advice(visit)
    return standing.well(visit, advice, name)


@router.get("/tests")
def tests(
    visit: ApiReader,
    well: str | None = None,
    offset: Annotated[int, Query(ge=0)] = 0,
    limit: Limit = PAGE_SIZE,
) -> list[WellTest]:
    """Newest first, with the verdicts on them."""
    return visit.store.well_tests.page(limit=limit, offset=offset, well=well)


@router.get("/snapshot")
def snapshot(visit: ApiReader) -> Snapshot:
    """The plant as last read, with the quality of every tag."""
    found = visit.store.state.snapshot()
    if found is None:
        raise NotFound("the plant has not been read yet")
    return found


@router.get("/cycles")
def cycles(
    visit: ApiReader, failed: bool | None = None, before: int | None = None, limit: Limit = PAGE_SIZE
) -> list[Cycle]:
    """Newest first. For the next page, pass the last id as `before`."""
    return visit.store.cycles.page(limit=limit, before_id=before, failed=failed)


@router.get("/audit")
def audit(
    visit: ApiReader,
    user: str | None = None,
    action: str | None = None,
    advice: int | None = None,
    before: int | None = None,
    limit: Limit = PAGE_SIZE,
) -> list[AuditEntry]:
    """Newest first. For the next page, pass the last id as `before`."""
    return visit.store.audit.page(limit=limit, before_id=before, advice_id=advice, user=user, action=action)


@router.get("/health")
def health(visit: ApiReader) -> Health:
    """What /readyz tells, with the causes."""
    return visit.runtime.health()
