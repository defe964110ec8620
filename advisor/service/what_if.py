"""Advice from the settings and any well tests, with no historian. It stores nothing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from advisor.advise.bounds import NoAllocation
from advisor.advise.search import Progress
from advisor.field.errors import InputError
from advisor.field.inputs import AdviceInputs
from advisor.field.limits import Limit, Stream
from advisor.field.recommendation import Recommendation
from advisor.field.snapshot import Snapshot, WellState
from advisor.field.units import format_amount
from advisor.field.well_model import Calibration
from advisor.field.well_tests import WellTest
from advisor.model.evidence import Evidence
from advisor.service.pipeline import PipelineObserver, run_pipeline
from advisor.settings.root import Settings
from advisor.settings.tags import Tag


@dataclass(frozen=True)
class WhatIf:
    recommendation: Recommendation
    calibration: Calibration
    # Each with screening's verdict.
    tests: list[WellTest]
    # The time from which the age of the tests was judged.
    as_of: datetime


@dataclass
class _ShowProgress(PipelineObserver):
    progress: Progress | None

    def on_progress(self, simulations: int, failed: int, best_value: float | None) -> None:
        if self.progress:
            self.progress(simulations, failed, best_value)


def what_if(
    settings: Settings,
    evidence: Evidence,
    *,
    warnings: Sequence[str] = (),
    start: Mapping[str, float] | None = None,
    lift_gas: float | None = None,
    search_routing: bool = False,
    progress: Progress | None = None,
) -> WhatIf:
    """Without `start`, each well starts at its newest test's lift gas, or else at an even share."""
    as_of = evidence.now
    # Before the slow steps, since the limits may be refused.
    evenly = imagined_snapshot(settings, as_of, None, lift_gas)
    if not (start or evidence.tests) and settings.advice.min_move is None:
        # No well is really at its even share, so there is no small move to spare the operators.
        settings = settings.model_copy(
            update={"advice": settings.advice.model_copy(update={"min_move": 0.0})}
        )

    def inputs_for(screened: Sequence[WellTest], calibration: Calibration) -> AdviceInputs:
        shares = {well.name: well.lift_gas for well in evenly.wells}
        snapshot = imagined_snapshot(
            settings, as_of, start or shares | _last_tested(settings, screened), lift_gas
        )
        return AdviceInputs(
            snapshot=snapshot.model_copy(update={"warnings": (*warnings, *snapshot.warnings)}),
            calibration=calibration,
            routing=dict(evidence.routing),
            search_routing=search_routing,
        )

    result = run_pipeline(settings, evidence, inputs_for, _ShowProgress(progress))
    if (gas := result.advice.recommendation.lift_gas) and gas.shortfall:
        short = f"{format_amount(gas.shortfall)} {settings.field.units.gas}"
        raise NoAllocation(f"no allocation fits: at the wells' least rates, {gas.name} is short by {short}")
    return WhatIf(result.advice.recommendation, result.inputs.calibration, result.tests, as_of)


def _last_tested(settings: Settings, screened: Sequence[WellTest]) -> dict[str, float]:
    """A test rejected for its oil still tells the well's lift gas, if that is a rate the well can have."""
    wells = {well.name: well for well in settings.wells}
    return {
        test.well: test.lift_gas
        for test in sorted(screened, key=lambda test: test.time)
        if (well := wells.get(test.well))
        and (test.accepted or well.min_rate <= test.lift_gas <= well.max_rate)
        and test.lift_gas >= 0
    }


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
