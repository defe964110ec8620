"""Gauge steps from a real OPC UA server into the database."""

from datetime import timedelta

import numpy as np
import pytest

from advisor.approval.restore import restore_backup
from advisor.daemon.wiring import historian_for
from advisor.field.units import BAR_PER_PSI
from advisor.gauges.record import DAY, WellRecord, row_of
from advisor.gauges.sources import record_sources
from advisor.service.continuity import Trigger
from advisor.service.cycle import Cycle, utc_now
from advisor.service.gauge_update import stored_gauge_warnings, update_gauge_steps
from advisor.service.replay import replay
from advisor.store.backup import back_up
from advisor.store.store import open_store
from tests.support.gauge_historian import ArrayHistorian, time_at
from tests.support.gauge_records import GAUGE, RATE, MadeUpWell
from tests.support.opcua_servers import plant_settings, tag, well

WELL = MadeUpWell(days=12, rows_per_hour=6, setpoint_archived=True)
HOURS = np.arange(len(WELL.times_s)) / 6
STEP_HOURS = [72, 120, 192, 240]
GAS = RATE * np.array([1, 1.2, 1, 0.8, 1])[np.searchsorted(STEP_HOURS, HOURS, "right")]
NODES = {"setpoint": "SP", "measured": "PV", GAUGE: "PDG"}
# The record ends about now, so that a cycle finds its live values fresh.
START_S = utc_now().timestamp() // 3600 * 3600 - WELL.days * 86400


@pytest.fixture(scope="module")
def server():
    with ArrayHistorian() as running:
        yield running


class Site:
    def __init__(self, server, folder):
        self.server, self.folder = server.reset(), folder
        self.times_s = START_S + 3600 * HOURS
        self.add_well("A")
        self.configure()
        self.store = open_store(self.settings)

    def add_well(self, name, seed=0, gas=GAS):
        for role, (_, values) in WELL.samples(seed, gas).items():
            self.server.add_series(f"{name}.{NODES[role]}", self.times_s, values)

    def described(self, name="A", prefix="A", tags=None, **keys):
        nodes = {role: {"tag": tag(f"{prefix}.{node}"), "unit": "Sm3/d"} for role, node in NODES.items()}
        nodes[GAUGE]["unit"] = "bara"
        return well(name, nodes | (tags or {}), max_rate=5 * RATE, **keys)

    def configure(self, *wells, units="metric", url=None, **historian):
        self.settings = plant_settings(
            self.folder,
            url or self.server.url,
            list(wells or [self.described()]),
            {"gauge_lookback": "12d"} | historian,
            field={"units": units},
            limits={"lift_gas": 2 * RATE},
        )

    def at(self, hour):
        return time_at(START_S + 3600 * hour + 300)

    def update(self, hour=288, is_cancelled=lambda: False):
        plant = historian_for(self.settings, self.store)
        return update_gauge_steps(self.settings, self.store, plant, self.at(hour), is_cancelled)

    def steps(self, **options):
        return self.store.gauge_steps.read(self.settings, **options)

    def hours(self):
        return [round((step.time.timestamp() - START_S) / 3600) for step in self.steps() if not step.left_out]


@pytest.fixture
def site(server, tmp_path):
    made = Site(server, tmp_path)
    yield made
    made.store.close()
    assert not server.writes


def test_steps_are_found_and_outlive_a_restart_and_a_restore(site, tmp_path):
    assert site.update() == ()
    steps = site.steps()
    assert site.hours() == STEP_HOURS
    assert np.all(np.abs(WELL.z_scores(steps)[0]) < 3)
    back_up(site.store.database, tmp_path / "backup.db")
    settings = plant_settings(
        tmp_path, site.server.url, [site.described()], database={"url": "sqlite:///new.db"}
    )
    with open_store(settings) as restored:
        restore_backup(restored, tmp_path / "backup.db", site.at(288))
        assert restored.gauge_steps.read(site.settings) == steps
        served = site.server.rows_served
        plant = historian_for(site.settings, restored)
        assert update_gauge_steps(site.settings, restored, plant, site.at(288), lambda: False) == ()
        assert site.server.rows_served == served


def test_reading_bit_by_bit_gives_the_same_rows_and_asks_for_each_once(site):
    site.server.add_series("A.Test", site.times_s[[0, 601, 602, 1300, 1400]], np.array([0.0, 1, 0, 1, 0]))
    site.configure(site.described(tags={"on_test": "A.Test"}))
    for hour in (60, 71.5, 73.5, 74, 98.5, 100.5, 130, 217, 219, 250, 288):
        assert site.update(hour) == ()
    assert site.server.rows_served < 3.2 * len(HOURS)
    first_row = row_of(site.at(0))
    stored = site.store.gauge_rows.read(record_sources(site.settings)["A"], first_row, first_row + 12 * DAY)
    samples = {
        role: site.server.archive[f"A.{node}"]() for role, node in (NODES | {"on_test": "Test"}).items()
    }
    for name, values in WellRecord.from_samples(first_row, 12 * DAY, samples).channels.items():
        np.testing.assert_allclose(stored[name], values, rtol=1e-6, err_msg=name)
    assert site.hours() == STEP_HOURS


def test_a_young_step_is_fitted_again_as_rows_come(site):
    site.update(73)
    assert [step.left_out for step in site.steps()] == ["the well has not settled yet"]
    site.update(80)
    (early,) = site.steps()
    site.update(110)
    (late,) = site.steps()
    assert late.left_out is None and late.standard_error < early.standard_error


def test_rows_that_reach_the_archive_late_are_read(site):
    whole = site.server.archive["A.PDG"]
    site.server.archive["A.PDG"] = lambda: tuple(one[HOURS < 70] for one in whole())
    site.update(84)
    assert site.hours() == []
    site.server.archive["A.PDG"] = whole
    site.update(90)
    assert site.hours() == [72]


def test_steps_outlive_the_rows_that_showed_them_for_a_year(site):
    site.configure(gauge_lookback="6d")
    for hour in range(96, 289, 24):
        site.update(hour)
    assert site.hours() == STEP_HOURS
    site.store.apply_retention(site.at(288) + timedelta(days=3000))
    assert site.store.gauge_rows.read_to() == {}
    assert site.hours() == STEP_HOURS
    later = site.steps()[0].model_copy(update={"time": site.at(150) + timedelta(days=365)})
    site.store.gauge_steps.replace(site.settings.wells[0], site.settings.field.units, [later], later.time)
    site.store.apply_retention(later.time)
    assert site.hours()[:-1] == STEP_HOURS[2:]


def test_a_renamed_well_keeps_its_steps_and_rows(site):
    site.update()
    served = site.server.rows_served
    site.configure(site.described("B", former_names=["A"]))
    assert [step.well for step in site.steps(well="B")] == ["B"] * 4
    site.update()
    assert (site.hours(), site.server.rows_served) == (STEP_HOURS, served)


@pytest.mark.parametrize("has_history", [False, True])
def test_a_well_renamed_with_its_tags_keeps_each_step_once(site, has_history):
    site.update()
    for node in NODES.values():
        times_s, values = site.server.archive[f"A.{node}"]()
        kept = slice(None) if has_history else slice(-20, None)
        site.server.add_series(f"B.{node}", times_s[kept], values[kept])
    site.configure(site.described("B", "B", former_names=["A"]))
    site.update()
    assert site.hours() == STEP_HOURS


def test_a_corrected_unit_takes_back_the_steps_read_in_the_wrong_one(site):
    site.configure(site.described(tags={GAUGE: {"tag": tag("A.PDG"), "unit": "psia"}}))
    site.update()
    wrong = site.steps()
    site.configure()
    assert site.steps() == []
    site.update()
    assert [step.level for step in site.steps()] == pytest.approx(
        [step.level / BAR_PER_PSI for step in wrong]
    )


def test_steps_follow_the_field_into_other_units(site):
    site.update()
    metric = site.steps()[0]
    site.configure(units="field")
    for _ in ("as stored", "as found again"):
        step = site.steps()[0]
        assert step.change == pytest.approx(metric.change / BAR_PER_PSI, rel=0.01)
        assert step.lift_gas_before == pytest.approx(RATE / 28.262, rel=1e-3)
        site.update()


def test_bad_rows_and_fault_codes_are_not_believed(site):
    values = site.server.archive["A.PDG"]()[1]
    values[6 * 125 : 6 * 135], values[6 * 150 : 6 * 160] = np.nan, -999.25
    site.update()
    assert site.hours() == STEP_HOURS
    assert np.all(np.abs(WELL.z_scores(site.steps())[0]) < 3)


def test_a_tag_without_history_costs_its_well_a_warning_and_is_read_once_it_has(site):
    site.add_well("B", seed=1)
    site.configure(site.described(), site.described("B", "B"))
    site.server.refusals = dict.fromkeys(("A.PDG", "B.SP"), "BadHistoryOperationUnsupported")
    (warning,) = site.update(280)
    assert warning.startswith("A: ") and "A.PDG has no readable history" in warning
    assert site.update(281) == (warning,)
    assert {step.well for step in site.steps()} == {"B"}
    site.server.refusals = {}
    assert site.update(282) == ()
    assert len(site.steps()) == 8


def test_crossed_gauges_are_named_until_their_tags_are_corrected(site):
    site.add_well("B", seed=1, gas=np.roll(GAS, -6 * 24))

    def with_gauge(name, prefix):
        return site.described(name, name, {GAUGE: {"tag": tag(f"{prefix}.PDG"), "unit": "bara"}})

    site.configure(with_gauge("A", "B"), with_gauge("B", "A"), gauge_lookback="11d")
    assert site.update(110) == () and len(site.hours()) == 3
    warnings = site.update()
    assert [warning[:49] for warning in warnings] == [
        "A: its downhole gauge follows the lift gas of B a",
        "B: its downhole gauge follows the lift gas of A a",
    ]
    assert site.hours() == [] and stored_gauge_warnings(site.settings, site.store) == warnings
    site.configure(with_gauge("A", "A"), with_gauge("B", "B"))
    assert site.update() == () and len(site.hours()) == 8


def test_a_gauge_may_belong_to_a_well_that_has_none_in_the_settings(site):
    site.add_well("B", seed=1, gas=np.roll(GAS, -6 * 24))
    site.configure(
        site.described(tags={GAUGE: {"tag": tag("B.PDG"), "unit": "bara"}}), well("B", max_rate=5 * RATE)
    )
    (warning,) = site.update()
    assert warning.startswith("A: its downhole gauge follows the lift gas of B")


def test_a_corrected_reservoir_pressure_gives_the_steps_back(site):
    for reservoir_pressure, hours in ((100, []), (200, STEP_HOURS)):
        completion = {"reservoir_pressure": reservoir_pressure, "productivity_index": 10}
        site.configure(site.described(completion=completion))
        assert (len(site.update()), site.hours()) == (0 if hours else 1, hours)


def test_a_reading_that_is_cut_short_goes_on_where_it_stopped(site):
    (warning,) = site.update(is_cancelled=lambda: site.server.rows_served > 2500)
    assert "not yet read for 1 of 1 wells" in warning and site.steps() == []
    assert site.update() == ()
    assert site.hours() == STEP_HOURS
    assert site.server.rows_served < 3.1 * len(HOURS)


def test_a_slow_historian_costs_only_a_warning(site):
    site.configure(gauge_timeout="1s")
    site.server.delay_s = 0.4
    (warning,) = site.update()
    assert "historian.gauge_timeout ran out" in warning


def test_an_absent_historian_leaves_the_stored_steps(site):
    site.update(280)
    site.server.stop()
    (warning,) = site.update()
    assert warning.startswith("The gauges' history could not be read")
    assert site.hours() == STEP_HOURS


def test_a_cycle_stores_the_steps_that_it_used_and_replays_without_the_plant(site):
    site.configure(site.described(completion={"reservoir_pressure": 200, "productivity_index": 10}))
    advice = Cycle(
        site.settings, site.store, historian_for(site.settings, site.store), Trigger.SCHEDULE
    ).run()
    inputs = site.store.advice.inputs(advice.id)
    assert list(inputs.gauge_steps) == site.steps() and len(inputs.calibration.models[0].step_residuals) == 4
    site.server.stop()
    site.store.gauge_steps.replace(site.settings.wells[0], site.settings.field.units, [], site.at(0))
    assert site.steps() == [] and replay(site.settings, site.store, advice.id, utc_now()).same


def test_a_cycle_reads_the_gauges_unless_the_gas_supply_has_just_changed(site):
    site.server.refusals = {"A.SP": "BadHistoryOperationUnsupported"}
    for trigger, hours in ((Trigger.SUPPLY, []), (Trigger.SCHEDULE, STEP_HOURS)):
        advice = Cycle(site.settings, site.store, historian_for(site.settings, site.store), trigger).run()
        assert (advice.status != "failed", site.hours()) == (True, hours)
