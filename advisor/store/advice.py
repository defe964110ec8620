"""The history of recommendations. A failed cycle has an entry too, so that it shows in lists."""

import json
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa

from advisor.field.errors import Refusal
from advisor.field.inputs import AdviceInputs
from advisor.field.recommendation import Recommendation, Status
from advisor.field.snapshot import Snapshot
from advisor.field.well_tests import WellTest
from advisor.store.approvals import Approvals
from advisor.store.blobs import drop_unused_blobs, get_blob, put_blob
from advisor.store.database import Database
from advisor.store.inputs import copy_inputs, get_inputs, get_part, get_tests
from advisor.store.records import CLOCK_SKEW, ApprovalState, Headline, StoredAdvice
from advisor.store.tables import LARGEST_ID, advice, approvals, cycles


class NotFound(Refusal):
    """Nothing is stored under that id."""


def _out_of_time(now: datetime) -> sa.ColumnElement[bool]:
    """Pending advice past its time, and advice whose approval has lapsed."""
    lapsed = sa.select(approvals.c.advice_id).where(
        approvals.c.state.in_((ApprovalState.NEEDS_SECOND, ApprovalState.WAITING)),
        (approvals.c.lapses <= now) | (approvals.c.given > now + CLOCK_SKEW),
    )
    return (_stale(now) & (advice.c.status == Status.PENDING)) | advice.c.id.in_(lapsed)


def _stale(now: datetime) -> sa.ColumnElement[bool]:
    return (advice.c.expires <= now) | (advice.c.affirmed > now + CLOCK_SKEW)


def _select(now: datetime) -> sa.Select[Any]:
    """Expiry is judged on reading too, so that it is right with no daemon running."""
    status = sa.case((_out_of_time(now), Status.EXPIRED.value), else_=advice.c.status).label("status")
    return sa.select(*(column for column in advice.c if column.name != "status"), status)


def _headline(row: sa.RowMapping) -> dict[str, Any]:
    return {name: row[name] for name in Headline.model_fields}


class AdviceHistory:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._approvals = Approvals(database)

    def get(self, advice_id: int, now: datetime) -> StoredAdvice:
        found = 0 < advice_id <= LARGEST_ID and self._newest(now, advice.c.id == advice_id)
        if not found:
            raise NotFound(f"there is no recommendation {advice_id}")
        return found

    def latest(self, now: datetime) -> StoredAdvice | None:
        """What the last good cycle made or reaffirmed, whatever has become of it."""
        last = (
            sa.select(cycles.c.advice_id)
            .where(cycles.c.failed == sa.false())
            .order_by(cycles.c.id.desc())
            .limit(1)
        )
        return self._newest(now, advice.c.id == last.scalar_subquery())

    def pending(self, now: datetime) -> StoredAdvice | None:
        """The cycle's advice that awaits a decision. There is at most one."""
        return self._newest(
            now, advice.c.status == Status.PENDING, ~_out_of_time(now), advice.c.kind == "advice"
        )

    def latest_decided(self, now: datetime) -> StoredAdvice | None:
        """The advice that a person last approved or rejected."""
        newest = sa.select(sa.func.max(advice.c.id)).where(advice.c.status == Status.REJECTED)
        approved = sa.select(sa.func.max(approvals.c.advice_id)).where(
            approvals.c.state != ApprovalState.NEEDS_SECOND
        )
        with self._database.read():
            ids = [found for query in (newest, approved) if (found := self._database.scalar(query))]
            return self.get(max(ids), now) if ids else None

    def awaiting_decision(self, now: datetime) -> list[Headline]:
        """Pending advice and pending proposals to go back, newest first."""
        return self.headlines(now, status=Status.PENDING)

    def headlines(
        self,
        now: datetime,
        *,
        limit: int = 50,
        before_id: int | None = None,
        status: Status | None = None,
        since: datetime | None = None,
        until: datetime | None = None,
    ) -> list[Headline]:
        """Newest first. For the next page, pass the last id as `before_id`."""
        query = _select(now).order_by(advice.c.id.desc()).limit(min(max(limit, 0), LARGEST_ID))
        if before_id is not None:
            query = query.where(advice.c.id < min(max(before_id, 0), LARGEST_ID))
        if since is not None:
            query = query.where(advice.c.created >= since)
        if until is not None:
            query = query.where(advice.c.created < until)
        if status is None:
            rows = self._database.rows(query)
        else:
            with self._database.read():
                rows = self._with_status(query, status, now)[:limit]
        return [Headline(**_headline(row)) for row in rows]

    def _with_status(self, query: sa.Select[Any], status: Status, now: datetime) -> list[sa.RowMapping]:
        # One query for each stored status, so that each walks the index instead of the history.
        rows = self._database.rows(query.where(advice.c.status == status, ~_out_of_time(now)))
        if status == Status.EXPIRED:
            for stored in (Status.PENDING, Status.APPROVED):
                rows += self._database.rows(query.where(advice.c.status == stored, _out_of_time(now)))
        return sorted(rows, key=lambda row: -row["id"])

    def page(self, now: datetime, **filters: Any) -> list[StoredAdvice]:
        """The entries of `headlines` in full."""
        with self._database.read():
            return [self.get(headline.id, now) for headline in self.headlines(now, **filters)]

    def inputs(self, advice_id: int) -> AdviceInputs:
        with self._database.read():
            return get_inputs(self._database, self._inputs_id(advice_id))

    def snapshot(self, advice_id: int) -> Snapshot:
        """The plant that it was worked out from."""
        with self._database.read():
            return Snapshot.model_validate_json(
                get_part(self._database, self._inputs_id(advice_id), "snapshot")
            )

    def tests_used(self, advice_id: int) -> list[WellTest]:
        with self._database.read():
            return get_tests(self._database, self._inputs_id(advice_id))

    def settings_used(self, advice_id: int) -> dict[str, Any]:
        """The `advice_document()` of the settings that it was made under."""
        with self._database.read():
            return dict(json.loads(get_part(self._database, self._inputs_id(advice_id), "settings")))

    def add(
        self,
        recommendation: Recommendation,
        inputs_id: int,
        fingerprint: str,
        valid_for: timedelta,
        now: datetime,
        reverts: int | None = None,
    ) -> int:
        with self._database.write():
            return self._database.insert(
                advice,
                status=Status.PENDING if recommendation.moves else Status.NO_CHANGE,
                kind="advice" if reverts is None else "revert",
                created=now,
                affirmed=now,
                expires=now + valid_for,
                fingerprint=fingerprint,
                summary=recommendation.summary,
                gain=recommendation.value.gain,
                move_count=len(recommendation.moves),
                simulations=recommendation.simulations,
                stop=recommendation.stop,
                reverts=reverts,
                thinned=False,
                body=put_blob(self._database, recommendation.model_dump_json()),
                inputs_id=inputs_id,
            )

    def replace_warnings(self, stored: StoredAdvice, warnings: tuple[str, ...]) -> None:
        if stored.recommendation is None or stored.recommendation.warnings == warnings:
            return
        body = stored.recommendation.model_copy(update={"warnings": warnings})
        with self._database.write():
            earlier = self._database.scalar(sa.select(advice.c.body).where(advice.c.id == stored.id))
            self.update(stored.id, body=put_blob(self._database, body.model_dump_json()))
            drop_unused_blobs(self._database, [earlier])

    def inputs_seen_from(self, advice_id: int, snapshot: Snapshot) -> int:
        """Store this advice's inputs again with another snapshot, for `add`."""
        with self._database.write():
            return copy_inputs(self._database, self._inputs_id(advice_id), snapshot)

    def update(self, advice_id: int, **columns: Any) -> None:
        self._database.change(advice.update().where(advice.c.id == advice_id).values(columns))

    def supersede_pending(
        self, reason: str, now: datetime, *, but: int = 0, reverts_too: bool = True
    ) -> None:
        others = [advice.c.status == Status.PENDING, advice.c.id != but]
        if not reverts_too:
            others.append(advice.c.kind == "advice")
        with self._database.write():
            self.expire(now)
            self._database.change(
                advice.update().where(*others).values(status=Status.SUPERSEDED, reason=reason)
            )
            self._approvals.drop_unseconded(now)

    def expire(self, now: datetime) -> None:
        """Store what reading already shows, so that setting the clock back revives nothing."""
        overdue = (advice.c.status == Status.PENDING, _stale(now))
        if self._database.scalar(sa.select(advice.c.id).where(*overdue).limit(1)):
            with self._database.write():
                self._database.change(advice.update().where(*overdue).values(status=Status.EXPIRED))
                self._approvals.drop_unseconded(now)

    def _inputs_id(self, advice_id: int) -> int:
        query = sa.select(advice.c.inputs_id).where(advice.c.id == advice_id)
        found: int | None = self._database.scalar(query) if 0 < advice_id <= LARGEST_ID else None
        if found is None:
            raise NotFound(f"no inputs are kept for recommendation {advice_id}")
        return found

    def _newest(self, now: datetime, *conditions: sa.ColumnElement[bool]) -> StoredAdvice | None:
        with self._database.read():
            row = self._database.row(_select(now).where(*conditions).order_by(advice.c.id.desc()).limit(1))
            if row is None:
                return None
            body = row["body"] and Recommendation.model_validate_json(get_blob(self._database, row["body"]))
            return StoredAdvice(
                **_headline(row), recommendation=body, approval=self._approvals.get(row["id"])
            )
