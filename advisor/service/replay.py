"""Recomputes a stored recommendation from its stored inputs."""

import math
from datetime import datetime
from importlib.metadata import version
from typing import Any

from advisor.advise.problem import AdviceProblem
from advisor.advise.recommend import recommend
from advisor.field.errors import Refusal
from advisor.field.recommendation import Recommendation
from advisor.field.value import Value
from advisor.model.factory import open_model
from advisor.settings.load import parse_settings
from advisor.settings.root import Settings
from advisor.store.store import Store


class Replay(Value):
    id: int
    # Every rate is within the solver's tolerance, and the value agrees.
    same: bool
    largest_rate_difference: float
    value_difference: float
    recommendation: Recommendation
    # Why it may differ, where that is known.
    note: str | None = None

    def document(self) -> dict[str, Any]:
        """The recomputed recommendation's JSON, with the comparison added."""
        document = self.model_dump(mode="json")
        return {**document.pop("recommendation"), **document}


def replay(settings: Settings, store: Store, advice_id: int, now: datetime) -> Replay:
    """Uses the settings stored with the advice. Stores nothing and reads no plant."""
    stored = store.advice.get(advice_id, now)
    if stored.kind != "advice" or stored.recommendation is None:
        raise Refusal(f"entry {advice_id} is a {stored.kind.replace('_', ' ')}, which no solver worked out")
    inputs = store.advice.inputs(advice_id).model_copy(update={"search_routing": False})
    then = parse_settings(store.advice.settings_used(advice_id), settings.folder)
    # What the database holds must never choose which program runs.
    programs = {(one.simulator.command, one.simulator.target) for one in (then, settings)}
    if then.simulator.kind in ("command", "python") and len(programs) > 1:
        raise Refusal(f"recommendation {advice_id} used another simulator program than these settings name")
    with open_model(then, inputs.calibration, inputs.diagnoses) as model:
        again = recommend(then, inputs, model).recommendation
    first = stored.recommendation
    largest = max(abs(a.recommended - b.recommended) for a, b in zip(first.wells, again.wells, strict=True))
    same_value = math.isclose(first.value.recommended, again.value.recommended, rel_tol=1e-6)
    same = same_value and largest <= AdviceProblem(then, inputs).tolerance
    is_older = not same and inputs.release != version("gaslift-advisor")
    return Replay(
        id=advice_id,
        same=same,
        note=f"An earlier release ({inputs.release}) made the stored recommendation." if is_older else None,
        largest_rate_difference=largest,
        value_difference=again.value.recommended - first.value.recommended,
        recommendation=again,
    )
