"""The field, its wells and tests, and the daemon's own records."""

from typing import Annotated

from fastapi import APIRouter, Query

from advisor.field.gauge_steps import GaugeStep
from advisor.field.snapshot import Snapshot
from advisor.field.well_tests import WellTest
from advisor.service.runtime import Health
from advisor.store.advice import NotFound
from advisor.store.audit import AuditEntry
from advisor.store.records import StoredCycle
from advisor.web import overview
from advisor.web.access import ApiReader
from advisor.web.api.documents import FieldSummary
from advisor.web.queries import PAGE_SIZE, PageLimit
from advisor.web.trends import AskedTrend, TrendDocument, trend

router = APIRouter(tags=["plant"])


@router.get("/field")
def field(request: ApiReader) -> FieldSummary:
    """The units and the currency of every other answer."""
    given = request.settings.field
    return FieldSummary(
        name=given.name,
        units=given.units,
        gas_unit=given.units.gas,
        liquid_unit=given.units.liquid,
        currency=given.currency,
        timezone=given.timezone,
        write_mode=request.settings.writes.mode,
    )


@router.get("/wells")
def wells(request: ApiReader) -> list[overview.WellOverview]:
    """Each well's state, lock and advice. `model` is null here: ask for one well."""
    _, advice = overview.newest_advice(request)
    return [one.model_copy(update={"model": None}) for one in overview.wells(request, advice)]


@router.get("/wells/{name:path}")
def well(request: ApiReader, name: str) -> overview.WellOverview:
    """One well, with its fitted curve, the curve's 80% band and its residuals."""
    _, advice = overview.newest_advice(request)
    return overview.well(request, advice, name)


@router.get("/tests")
def tests(
    request: ApiReader,
    well: str | None = None,
    offset: Annotated[int, Query(ge=0)] = 0,
    limit: PageLimit = PAGE_SIZE,
) -> list[WellTest]:
    """Newest first, with the verdicts on them."""
    return request.store.well_tests.page(limit=limit, offset=offset, well=well)


@router.get("/steps")
def steps(
    request: ApiReader,
    well: str | None = None,
    offset: Annotated[int, Query(ge=0)] = 0,
    limit: PageLimit = PAGE_SIZE,
) -> list[GaugeStep]:
    """Steps in lift gas, newest first, once for each gauge that saw them."""
    return request.store.gauge_steps.read(request.settings, well=well)[::-1][offset : offset + limit]


@router.get("/trends")
def trends(request: ApiReader, query: AskedTrend) -> TrendDocument:
    """The figures of the Trends page: the field's, or those of one well."""
    return trend(request, query)


@router.get("/snapshot")
def snapshot(request: ApiReader) -> Snapshot:
    """The plant as last read, with the quality of every tag."""
    found = request.store.state.snapshot()
    if found is None:
        raise NotFound("the plant has not been read yet")
    return found


@router.get("/cycles")
def cycles(
    request: ApiReader, failed: bool | None = None, before: int | None = None, limit: PageLimit = PAGE_SIZE
) -> list[StoredCycle]:
    """Newest first. For the next page, pass the last id as `before`."""
    return request.store.cycles.page(limit=limit, before_id=before, failed=failed)


@router.get("/audit")
def audit(
    request: ApiReader,
    user: str | None = None,
    action: str | None = None,
    advice: int | None = None,
    before: int | None = None,
    limit: PageLimit = PAGE_SIZE,
) -> list[AuditEntry]:
    """Newest first. For the next page, pass the last id as `before`."""
    return request.store.audit.page(limit=limit, before_id=before, advice_id=advice, user=user, action=action)


@router.get("/health")
def health(request: ApiReader) -> Health:
    """What /readyz tells, with the causes."""
    return request.runtime.health()
