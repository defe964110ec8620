"""What every page says at its top when the advice cannot be trusted."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Literal

from advisor.store.records import CLOCK_SKEW, StoredCycle
from advisor.web.display import sentence
from advisor.web.request import WebRequest


@dataclass(frozen=True)
class Alert:
    level: Literal["warn", "alarm"]
    title: str
    detail: str


def alerts(request: WebRequest) -> list[Alert]:
    with request.store.reading():
        last, good = request.store.cycles.latest(), request.store.cycles.latest_good()
    found = []
    if good and _is_stale(good, request):
        read = f"{request.show.ago(good.started)}, at {request.show.clock(good.started)}"
        found.append(Alert("alarm", "Stale data.", f"The last good cycle read the plant {read}."))
    if last and last.failed:
        found.append(
            Alert(
                "warn" if good else "alarm",
                "The last cycle failed.",
                sentence(last.cause or "").rstrip(".") + ".",
            )
        )
    if request.runtime.reload_error:
        found.append(Alert("warn", "The settings were not reloaded.", "The earlier settings stay in force."))
    return found


def _is_stale(good: StoredCycle, request: WebRequest) -> bool:
    """Two cycles have been missed, or the clock was set back."""
    allowed = max(2 * request.settings.schedule.every, timedelta(minutes=1)) + (good.ended - good.started)
    return not -CLOCK_SKEW <= request.now - good.ended <= allowed
