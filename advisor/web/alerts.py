"""What every page says at its top when the advice cannot be trusted."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Literal

from advisor.store.records import CLOCK_SKEW, Cycle
from advisor.web.display import sentence
from advisor.web.visit import Visit


@dataclass(frozen=True)
class Alert:
    level: Literal["warn", "alarm"]
    title: str
    detail: str


def alerts(visit: Visit) -> list[Alert]:
    with visit.store.reading():
        last, good = visit.store.cycles.latest(), visit.store.cycles.latest_good()
    found = []
    if good and _is_stale(good, visit):
        read = f"{visit.show.ago(good.started)}, at {visit.show.clock(good.started)}"
        found.append(Alert("alarm", "Stale data.", f"The last good cycle read the plant {read}."))
    if last and last.failed:
        found.append(
            Alert(
                "warn" if good else "alarm",
                "The last cycle failed.",
                sentence(last.cause or "").rstrip(".") + ".",
            )
        )
    if visit.runtime.reload_error:
        found.append(Alert("warn", "The settings were not reloaded.", "The earlier settings stay in force."))
    return found


def _is_stale(good: Cycle, visit: Visit) -> bool:
    """Two cycles have been missed, or the clock was set back."""
    allowed = max(2 * visit.settings.schedule.every, timedelta(minutes=1)) + (good.ended - good.started)
    return not -CLOCK_SKEW <= visit.now - good.ended <= allowed
