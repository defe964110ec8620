import numpy as np
import pytest

from advisor.field.errors import Refusal
from tests.support import fields
from tests.support.advice import (
    RAW,
    advise,
    advise_with_memory,
    box_document,
    field_document,
    log_well,
    rates_of,
    smooth32_wells,
)

# Giuliani (2013), Table 5.3: the exact value and shadow price of each scenario.
TABLE_5_3 = [
    (435850.44, 77.46),
    (487380.15, 53.19),
    (534929.52, 38.43),
    (579380.46, 27.83),
    (620541.70, 19.67),
    (657432.08, 13.35),
    (688769.98, 8.44),
    (712900.04, 4.62),
    (727676.37, 1.67),
    (730992.09, 0.0),
]
QUICK = RAW | {"trip_table": False}


@pytest.mark.parametrize("scenario", range(10))
def test_every_published_scenario_from_ten_starts(scenario):
    field = fields.smooth32(fields.SMOOTH32_GAS[scenario])
    document = field_document(smooth32_wells(), field.gas, advice=QUICK)
    value, shadow_price = TABLE_5_3[scenario]
    for seed in range(10):
        advice = advise(document, field.random_start(seed))
        assert np.abs(rates_of(advice) - fields.optimum(field)).max() <= 1
        assert advice.value.recommended == pytest.approx(value, abs=1)
        assert advice.limits[0].shadow_price == pytest.approx(shadow_price, abs=0.02, rel=0.005)
        assert advice.limits[0].binding == (shadow_price > 0)
        assert advice.stop == "converged"


def test_field_and_metric_units_give_the_same_answer():
    gas, liquid = 28.2624, 0.158987
    rates = np.array([80, 200, 500, 1200, 4000])

    def document(units, gas, liquid, gor):
        wells = [
            log_well(f"W{size}", 0, min_rate=80 * gas, max_rate=4000 * gas, gor=gor)
            | {"curve": {"lift_gas": (rates * gas).tolist(), "oil": (size * np.log(rates) * liquid).tolist()}}
            for size in (100, 150, 220)
        ]
        prices = {"oil": 20 / liquid, "gas": 2 / gas, "water": 1 / liquid, "lift_gas": 1 / gas}
        return field_document(wells, 1500 * gas, field={"units": units}, prices=prices, advice=RAW)

    in_field = advise(document("field", 1, 1, 300))
    in_metric = advise(document("metric", gas, liquid, 0.3 * gas / liquid))
    assert rates_of(in_metric) / gas == pytest.approx(rates_of(in_field), abs=0.5)
    assert in_metric.value.recommended == pytest.approx(in_field.value.recommended, rel=1e-6)


@pytest.mark.parametrize(
    "optimizer",
    [{"method": "direct-search"}, {"model": "quadratic"}, {"model": "diagonal"}, {"model": "linear"}],
)
@pytest.mark.parametrize("limits", [{}, {"water": 700}])
def test_the_general_methods_reach_the_same_optimum(optimizer, limits):
    wells = [log_well("A", 100), log_well("B", 150), log_well("C", 220)]
    best = advise(field_document(wells, 1200, limits=limits, advice=QUICK))
    optimizer = optimizer | {"max_simulations": 20_000}
    other = advise(field_document(wells, 1200, limits=limits, advice=QUICK, optimizer=optimizer))
    assert other.value.recommended == pytest.approx(best.value.recommended, rel=1e-4)
    for use, expected in zip(other.limits, best.limits, strict=True):
        assert use.used <= use.limit * (1 + 1e-9)
        assert use.shadow_price == pytest.approx(expected.shadow_price, rel=0.1, abs=0.1)


def test_every_call_is_counted_and_only_the_first_is_outside_the_limits():
    field = fields.coupled(seed=1)
    box = fields.BlackBox(field, failing=0.1, seed=3)
    advice = advise(box_document(field, advice={}), 1.3 * field.even_start(), simulator=box)
    assert advice.simulations == len(box.calls)
    assert advice.failed_simulations > 0
    for rates in box.calls[1:]:
        assert (rates >= field.lower).all()
        assert (rates <= field.upper).all()
        assert rates.sum() <= field.gas * (1 + 1e-12)
    assert advice.value.recommended == pytest.approx(field.value(rates_of(advice)), rel=1e-12)


@pytest.mark.parametrize("budget", [2, 4, 7])
def test_a_small_budget_gives_the_best_so_far_and_says_so(budget):
    field = fields.coupled(seed=1)
    box = fields.BlackBox(field)
    document = box_document(field, advice={}, optimizer={"max_simulations": budget})
    advice = advise(document, field.even_start(), simulator=box)
    assert len(box.calls) <= budget
    assert advice.stop == "budget"
    assert advice.value.gain >= 0
    assert any("budget of simulations ran out" in warning for warning in advice.warnings)


def test_a_simulator_that_always_fails_gives_its_cause_and_no_advice():
    field = fields.smooth32(13000)
    with pytest.raises(Refusal, match="made-up simulator gave up"):
        advise(box_document(field), simulator=fields.BlackBox(field, failing=1.0))


def test_an_operating_point_that_cannot_be_simulated_is_estimated():
    field = fields.smooth32(13000)
    start = np.full(32, 450.0)
    box = fields.BlackBox(field, fails_at=lambda rates: rates.sum() > 13001)
    advice = advise(box_document(field), start, simulator=box)
    assert sum(rates.sum() > 13001 for rates in box.calls) == 1
    assert advice.value.current == pytest.approx(field.value(start), rel=0.01)
    assert any("estimate" in warning for warning in advice.warnings)


@pytest.mark.parametrize("advice_settings", [RAW, {}])
def test_the_next_cycle_costs_few_simulations(advice_settings):
    field = fields.coupled(seed=2)

    def cycle(gas, earlier=None):
        document = box_document(field, advice=advice_settings) | {"limits": {"lift_gas": gas}}
        carried = earlier and {
            "memory": earlier.memory,
            "earlier_rates": {well.name: well.recommended for well in earlier.recommendation.wells},
        }
        simulator = fields.BlackBox(field)
        return advise_with_memory(document, field.even_start(), simulator=simulator, **carried or {})

    first = cycle(field.gas)
    unchanged = cycle(field.gas, first).recommendation
    assert unchanged.simulations <= 3
    assert np.array_equal(rates_of(unchanged), rates_of(first.recommendation))
    for share in (0.95, 1.05):
        assert cycle(share * field.gas, first).recommendation.simulations <= 8
