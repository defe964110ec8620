"""The real cycle's advice, approved and written, with default settings.

Wells A, B and C give 50, 100 and 150 times ln(q + 1), and share a supply whose tag reads 3,000.
"""

from datetime import timedelta

import pytest
from asyncua import ua

from advisor.field.errors import Refusal
from advisor.service.cycle import Cycle
from advisor.service.restate import Restater
from tests.support.opcua_servers import plant_settings, tag, well
from tests.support.write_rig import Rig

SIZES = {"A": 50, "B": 100, "C": 150}
BEST, POOR = (500.0, 1000.0, 1500.0), (1400.0, 900.0, 700.0)


class Field(Rig):
    def __init__(self, plant, folder, rates, *, of_wells=None, kind="Double", **sections):
        self.plant = plant.reset()
        plant.add("Gas", 3000.0, history=[])
        wells = []
        for (name, size), rate in zip(SIZES.items(), rates, strict=True):
            plant.add(f"{name}.SP", rate, kind, writable=True)
            plant.add(f"{name}.Flow", rate, history=[])
            plant.add(f"{name}.Permit", True, "Boolean")
            curve = {"c1": 0, "c2": 0, "c3": 0, "c4": size}
            own = {"min_rate": 200, "max_rate": 2000, "curve": curve} | (of_wells or {}).get(name, {})
            roles = {"measured": f"{name}.Flow", "permissive": f"{name}.Permit"}
            wells.append(well(name, roles, gor=0, water_cut_pct=0, **own))
        plant.on_write = self.follow
        defaults = {
            "prices": {"oil": 70, "lift_gas": 2},
            "limits": {"lift_gas": {"tag": tag("Gas")}},
            "writes": {"mode": "after_approval", "read_back_within": "1ms"},
        }
        settings = plant_settings(folder, plant.url, wells, **defaults | sections)
        super().__init__(settings, Restater(settings))

    def follow(self, setpoint, rate):
        self.show(setpoint.replace("SP", "Flow"), rate)

    def show(self, name, value):
        self.plant.set(name, float(value))
        self.plant.add_history(name, [(self.now() - timedelta(milliseconds=1), float(value))])

    def cycle(self):
        return Cycle(self.settings, self.store, self.historian(), "schedule").run()

    def decide(self, advice):
        self.approval_service.approve(advice.id, self.ana, self.now())
        self.poll()
        return self.advice(advice.id)

    def apply(self, advice=None):
        done = self.decide(advice or self.cycle())
        assert (done.status, done.reason) == ("applied", None)
        return [self.plant.value(f"{name}.SP") for name in SIZES]


@pytest.fixture
def make_field(plant, tmp_path):
    made = []
    yield lambda *rates, **options: made.append(Field(plant, tmp_path, *rates, **options)) or made[0]
    made[0].close()


def test_a_meter_on_its_way_brings_no_second_cut(make_field, plant):
    field = make_field(BEST)
    plant.set("Gas", 1800.0)
    assert field.apply() == pytest.approx([300, 600, 900], abs=5)
    plant.set("A.Flow", 450.0)
    assert field.cycle().status == "no_change"


def test_trip_after_trip_gets_advice_that_can_be_written(make_field):
    field = make_field(BEST, historian={"steady_window": "3m"})
    for supply in (1700, 3000, 1700, 1300):
        field.show("Gas", supply)
        assert 0.99 * supply <= sum(field.apply()) <= supply


@pytest.mark.parametrize("supply", [450.0, 0.0])
def test_a_deep_trip_is_cut_to_the_minimum_rates(make_field, plant, supply):
    field = make_field(POOR)
    plant.set("Gas", supply)
    for name in SIZES:
        plant.set(f"{name}.Flow", supply / 3)
    assert field.apply() == [200, 200, 200]
    plant.set("A.SP", 200.4)
    assert field.cycle().status == "no_change"


@pytest.mark.parametrize("mode", ["off", "after_approval"])
@pytest.mark.parametrize("cycle_fails", [False, True])
def test_advice_from_before_a_trip_cannot_be_approved(make_field, plant, monkeypatch, mode, cycle_fails):
    field = make_field(POOR, writes={"mode": mode})
    earlier = field.cycle()
    plant.set("Gas", 450.0)
    if cycle_fails:
        monkeypatch.setattr("advisor.service.cycle.run_pipeline", None)
    assert (field.cycle().status == "failed") == cycle_fails
    with pytest.raises(Refusal, match="gas is no longer there" if cycle_fails else "superseded"):
        field.decide(earlier)


@pytest.mark.parametrize(
    ("change", "status"),
    [
        (("Gas", 2985.0), "applied"),
        (("B.SP", 895.0), "applied"),
        (("Gas", 2900.0), "failed"),
        (("B.SP", 1000.0), "failed"),
        (("A.SP", 1100.0), "failed"),
    ],
)
def test_only_a_real_change_refuses_the_write(make_field, plant, change, status):
    field = make_field(POOR, of_wells={"B": {"locked": True}})
    advice = field.cycle()
    plant.set(*change)
    assert field.decide(advice).status == status
    assert [write.name for write in plant.writes] == (["A.SP", "C.SP"] if status == "applied" else [])


@pytest.mark.parametrize(
    ("precision", "register"), [(0.0, round), (None, lambda rate: round(rate / 2000 * 27648) * 2000 / 27648)]
)
def test_rounding_neither_stops_the_sequence_nor_breaks_a_fixed_limit(make_field, plant, precision, register):
    exact = {"min_move": 0, "resolution": 0}
    field = make_field((1400.0, 400.0, 700.0), kind="Float", limits={"lift_gas": 2600}, advice=exact)
    for name in SIZES if precision is not None else ():
        plant.describe(f"{name}.SP", ValuePrecision=precision)
    plant.on_write = lambda name, rate: plant.set(name, float(register(rate))) or field.follow(name, rate)
    assert sum(field.apply()) == pytest.approx(2600, abs=3)
    assert field.cycle().status == "no_change"


def test_advice_stays_inside_a_nodes_range(make_field, plant):
    field = make_field(POOR)
    plant.describe("C.SP", EURange=ua.Range(0.0, 1150.0))
    rates = field.apply()
    assert rates[2] == 1150 and sum(rates) > 2990


def test_advice_leaves_a_read_only_well_alone(make_field, plant):
    field = make_field(POOR)
    plant.remove("B.SP")
    plant.add("B.SP", 900.0)
    assert field.apply() == pytest.approx([525, 900, 1575], abs=10)


def test_a_revert_stops_at_max_rate(make_field):
    field = make_field(POOR, of_wells={"A": {"max_rate": 1200}})
    field.apply()
    back = field.approval_service.propose_revert(1, field.ana, field.now())
    assert "A cannot go back to 1,400" in back.recommendation.warnings[0]
    assert field.apply(back) == [1200, 900, 700]


def test_reaffirmed_advice_names_a_permissive_that_has_turned_bad(make_field, plant):
    field = make_field(POOR)
    first = field.cycle()
    plant.set("B.Permit", True, "BadSensorFailure")
    again = field.cycle()
    assert again.id == first.id and tag("B.Permit") in " ".join(again.recommendation.warnings)
    assert (field.decide(again).status, plant.writes) == ("failed", [])
