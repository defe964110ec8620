"""The shapes of the API's answers, for its OpenAPI description."""

from typing import Any

from pydantic import create_model

from advisor.field.recommendation import FieldValue, LimitUse, NextTest, Recommendation, SupplyPlan
from advisor.field.units import UnitSystem
from advisor.field.value import Value
from advisor.service.shift_report import ShiftReport
from advisor.store.records import Approval, Headline, Step

_approval_fields: dict[str, Any] = {
    name: (field.annotation, field)
    for name, field in Approval.model_fields.items()
    if name not in ("plan", "uptime", "advice_id")
}
ApprovalDocument = create_model(
    "ApprovalDocument", __base__=Value, value=FieldValue, limits=tuple[LimitUse, ...], **_approval_fields
)


class AdviceDocument(Headline, Recommendation):
    """What `advisor show --json` prints."""

    approval: ApprovalDocument | None


class FailedCycleDocument(Headline):
    value: None
    wells: tuple[()]
    limits: tuple[()]
    warnings: tuple[str, ...]
    cause: str
    approval: None


class ReportDocument(ShiftReport):
    decided: tuple[Headline, ...]  # type: ignore[assignment]
    applied: tuple[AdviceDocument, ...]  # type: ignore[assignment]


class Preview(Value):
    """What approving some wells would do. `problems` says why it could not be approved."""

    value: FieldValue
    limits: tuple[LimitUse, ...]
    steps: tuple[Step, ...]
    problems: tuple[str, ...]


class FieldSummary(Value):
    name: str
    units: UnitSystem
    gas_unit: str
    liquid_unit: str
    currency: str
    timezone: str
    write_mode: str


class TripTable(SupplyPlan):
    """Each level's rates are in the order of `wells`."""

    advice_id: int
    wells: tuple[str, ...]
    restore_order: tuple[str, ...]


class NextTests(Value):
    advice_id: int | None
    tests: tuple[NextTest, ...]


class ErrorDocument(Value):
    error: str
