"""Advice from the settings alone, touching neither historian nor database."""

from collections.abc import Mapping
from datetime import datetime

import numpy as np

from advisor.advise.recommend import recommend
from advisor.advise.trials import Progress
from advisor.field.errors import InputError
from advisor.field.inputs import AdviceInputs
from advisor.field.limits import Limit, Stream
from advisor.field.recommendation import Recommendation
from advisor.field.snapshot import Snapshot, WellState
from advisor.service.simulators import configured_models, simulator_for
from advisor.settings.root import Settings
from advisor.settings.tags import Tag


def what_if(
    settings: Settings,
    now: datetime,
    *,
    start: Mapping[str, float] | None = None,
    lift_gas: float | None = None,
    search_routing: bool = False,
    progress: Progress | None = None,
) -> Recommendation:
    snapshot = imagined_snapshot(settings, now, start, lift_gas)
    calibration = configured_models(settings, now)
    inputs = AdviceInputs(snapshot=snapshot, calibration=calibration, search_routing=search_routing)
    with simulator_for(settings, calibration) as simulator:
        return recommend(settings, inputs, simulator, progress).recommendation


def imagined_snapshot(
    settings: Settings, now: datetime, start: Mapping[str, float] | None = None, lift_gas: float | None = None
) -> Snapshot:
    """Without `start`, the gas is shared evenly. `lift_gas` replaces the field's limit."""
    limits, warnings = [], []
    for configured in settings.configured_limits():
        if configured.name == Stream.LIFT_GAS and lift_gas is not None:
            limits.append(configured.at(lift_gas))
        elif not isinstance(configured.source, Tag):
            limits.append(configured.at(configured.source))
        elif configured.name == Stream.LIFT_GAS:
            raise InputError("limits.lift_gas is a tag, which a what-if does not read: give --lift-gas")
        else:
            warnings.append(
                f"The limit {configured.name} is a tag, which a what-if does not read: it is left out."
            )
    rates = even_shares(settings, limits) if start is None else start
    wells = tuple(
        WellState(name=w.name, lift_gas=rates[w.name], setpoint=rates[w.name]) for w in settings.wells
    )
    return Snapshot(time=now, wells=wells, limits=tuple(limits), warnings=tuple(warnings))


def even_shares(settings: Settings, limits: list[Limit]) -> dict[str, float]:
    """The same rate for every well, as far as its range and the gas limits allow."""
    least = np.array([well.min_rate for well in settings.wells])
    rates = np.array([well.max_rate for well in settings.wells])
    # Groups first, so that gas they cannot take is left for the other wells.
    for limit in reversed([limit for limit in limits if limit.stream is Stream.LIFT_GAS]):
        covered = np.array([limit.covers(well.name) for well in settings.wells])
        low, high = 0.0, float(rates.max())
        for _ in range(60):
            level = (low + high) / 2
            fits = np.clip(level, least, rates)[covered].sum() <= limit.limit
            low, high = (level, high) if fits else (low, level)
        rates = np.where(covered, np.clip(low, least, rates), rates)
    return {well.name: float(rate) for well, rate in zip(settings.wells, rates, strict=True)}
