"""A drifting demo field run for months under one policy for sharing its gas."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

import numpy as np

from advisor.approval.accounts import Accounts
from advisor.approval.follow_up import note_followed
from advisor.approval.roles import Principal
from advisor.approval.service import ApprovalService
from advisor.plant.collected_tests import CollectedTests
from advisor.service.continuity import Trigger
from advisor.service.cycle import Cycle
from advisor.service.restate import Restater
from advisor.service.what_if import even_shares, imagined_snapshot
from advisor.settings.load import parse_settings
from advisor.store.store import open_store
from advisor.store.users import Role
from tests.support.advice import RAW, advise, rates_of
from tests.support.tested_fields import calibrate, curves_of

BORN = datetime(2026, 1, 1, tzinfo=UTC)
# A compressor is out, and a fifth of the gas with it.
OUTAGE_DAYS, OUTAGE_SHARE = range(200, 216), 0.8


@dataclass
class Plant:
    """The field as a policy meets it. It also serves the cycle as its historian."""

    truth: object
    settings: object
    rates: np.ndarray
    tests: list
    now: datetime = BORN
    gas: float = 0.0
    earned: float = 0.0
    changes: int = 0
    step_tests: int = 0
    days_over_a_limit: int = 0
    bounds: np.ndarray = field(init=False)

    def __post_init__(self):
        self.bounds = np.array([(well.min_rate, well.max_rate) for well in self.settings.wells]).T

    def snapshot(self, now):
        return imagined_snapshot(
            self.settings, now, dict(zip(self.truth.wells, self.rates, strict=True)), self.gas
        )

    def well_tests(self, now, cursor):
        fresh = self.tests[cursor["read"] if cursor else 0 :]
        return CollectedTests(
            tuple(fresh), fresh[0].time if fresh else now, {}, {"read": len(self.tests)}, ()
        )

    def gauge_rows(self, wanted, end_row):
        return self.truth.gauge_rows(wanted, end_row)


def run(policy, folder, truth, days=364, step_days=4):
    """The wells are tested in turn, at whatever rate they then have."""
    test_every = getattr(truth, "days_between_tests", 1)
    document = truth.starting_document()
    # Neither the trip table nor a routing study changes a setpoint.
    document |= {
        "advice": document.get("advice", {}) | {"trip_table": False},
        "optimizer": {"routing_simulations": 0},
    }
    plant = Plant(truth, parse_settings(document, folder), truth.poor_allocation(), truth.past_tests())
    decide = policy(plant)
    for day in range(0, days, step_days):
        plant.now = BORN + timedelta(days=day)
        plant.gas = truth.lift_gas_available * (OUTAGE_SHARE if day in OUTAGE_DAYS else 1.0)
        rates = decide()
        plant.changes += int((rates != plant.rates).sum())
        plant.rates = rates
        inside = rates.sum() <= plant.gas * (1 + 1e-9) and np.array_equal(
            rates, np.clip(rates, *plant.bounds)
        )
        plant.days_over_a_limit += 0 if inside else step_days
        plant.earned += step_days * truth.value(plant.now, rates)
        if hasattr(truth, "record"):
            truth.record(plant.now, rates, step_days)
        for later in range(0, step_days, test_every):
            well = truth.wells[(day + later) // test_every % len(truth.wells)]
            plant.tests.append(truth.well_test(well, plant.now + timedelta(days=later, hours=6), rates))
    return plant


def never_changing(plant):
    """Only the outage forces a change: every well gives up the same share of its gas above the minimum."""
    first, least = plant.rates, plant.bounds[0]
    return lambda: least + (first - least) * min(1, (plant.gas - least.sum()) / (first - least).sum())


def equal_shares(plant):
    return lambda: np.array(
        list(even_shares(plant.settings, list(plant.snapshot(plant.now).limits)).values())
    )


def equal_slopes(plant):
    """The textbook rule: each well's own curve, scaled through its latest test, is given the same slope."""
    settings, grid = plant.settings, np.linspace(*plant.bounds, 200)
    starting = curves_of(settings, calibrate(settings, [], BORN)).oil(grid)

    def decide():
        latest = {test.well: test for test in plant.tests}
        values = np.empty_like(grid)
        for index, test in enumerate(latest[name] for name in plant.truth.wells):
            at_test = np.interp(test.lift_gas, grid[:, index], starting[:, index])
            shape = starting[:, index] / max(at_test, 1e-9) if test.oil > 0 else starting[:, index]
            oil, gas, water = (
                shape * flow for flow in ((test.oil, test.gas, test.water) if test.oil else (1, 0, 0))
            )
            values[:, index] = settings.prices.value(lift_gas=grid[:, index], oil=oil, gas=gas, water=water)
        low, high = 0.0, np.abs(values).max()
        for _ in range(80):
            slope = (low + high) / 2
            low, high = (slope, high) if _best_at(slope, grid, values).sum() > plant.gas else (low, slope)
        return _best_at(high, grid, values)

    return decide


def _best_at(slope, grid, values):
    return grid[np.argmax(values - slope * grid, axis=0), np.arange(grid.shape[1])]


def oracle(plant):
    wells = [{"name": w.name, "min_rate": w.min_rate, "max_rate": w.max_rate} for w in plant.settings.wells]
    document = plant.settings.model_dump(include={"field", "prices"}) | {
        "wells": wells,
        "simulator": {"kind": "python", "target": "unused:unused"},
        "advice": RAW | {"trip_table": False},
    }

    def decide():
        limited = document | {"limits": {"lift_gas": plant.gas}}
        return rates_of(advise(limited, plant.rates, simulator=plant.truth.simulator(plant.now)))

    return decide


def adviser(plant):
    """The real cycle and database, and an operator who approves all advice and keys it in."""
    settings, store = plant.settings, open_store(plant.settings)
    Accounts(store).add_user("scripted", Role.OPERATOR, "a scripted operator", BORN)
    approval_service, operator = (
        ApprovalService(store, settings, Restater(settings)),
        Principal(name="scripted", role=Role.OPERATOR),
    )

    def decide():
        cycle = Cycle(settings, store, plant, Trigger.SCHEDULE, clock=lambda: plant.now)
        stored = cycle.run()
        if cycle.failure:
            raise cycle.failure
        if stored.status != "pending":
            return plant.rates
        rates = rates_of(approval_service.approve(stored.id, operator, plant.now).approval.plan)
        keyed_in = dict(zip(plant.truth.wells, rates, strict=True))
        note_followed(store, settings, imagined_snapshot(settings, plant.now, keyed_in, plant.gas), plant.now)
        plant.step_tests += bool(
            stored.recommendation.step_test and stored.recommendation.step_test.stage == "step"
        )
        return rates

    return decide
