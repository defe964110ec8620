"""What people type into filters and forms: blanks, and times on the plant's clock."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated, TypeVar
from zoneinfo import ZoneInfo

from fastapi import Query
from pydantic import BeforeValidator

from advisor.field.errors import InputError
from advisor.web.request import WebRequest
from advisor.web.templating import link

PAGE_SIZE = 50
PageLimit = Annotated[int, Query(ge=1, le=1000)]

T = TypeVar("T")
# A browser sends an empty box as "".
Optional = Annotated[T | None, BeforeValidator(lambda given: None if given == "" else given)]


def _check_year(moment: date, name: str) -> None:
    if not 1900 <= moment.year <= 2999:
        raise InputError(f"{name}: the year must lie between 1900 and 2999")


def in_utc(moment: datetime | None, name: str, zone: ZoneInfo) -> datetime | None:
    """A time without an offset is plant time. In an hour that daylight saving repeats, it is the later."""
    if moment is None:
        return None
    _check_year(moment, name)
    if moment.tzinfo:
        return moment.astimezone(UTC)
    return max(moment.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))


def typed_time(text: str, name: str, zone: ZoneInfo) -> datetime | None:
    try:
        return in_utc(datetime.fromisoformat(text.strip()), name, zone) if text.strip() else None
    except ValueError:
        raise InputError(f"{name}: write a time such as 2026-03-01 06:00") from None


def day_start(day: date | None, name: str, zone: ZoneInfo, days_on: int = 0) -> datetime | None:
    if day is None:
        return None
    _check_year(day, name)
    return datetime.combine(day + timedelta(days=days_on), time(), zone).astimezone(UTC)


def paged(request: WebRequest, rows: Sequence[T], key: str, next_value: object) -> dict[str, object]:
    """Fetch one row more than a page: it tells, without counting, whether there is an older page."""
    path, query = request.path, dict(request.http.query_params)
    return {
        "rows": rows[:PAGE_SIZE],
        "older": link(path, **query | {key: next_value}) if len(rows) > PAGE_SIZE else None,
        "newest": link(path, **query | {key: None}) if key in query else None,
    }
