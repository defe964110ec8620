import pytest
from prometheus_client.parser import text_string_to_metric_families

from advisor.cli.advice_text import print_recommendation
from tests.support.advice import RAW, advise, field_document, log_well
from tests.support.console import console_document, running_console

K1 = {
    "name": "K1",
    "suction_pressure": 145.04,
    "discharge_pressure": 1305.34,
    "stages": 2,
    "suction_temperature": 95,
    "polytropic_efficiency": 0.75,
    "driver_efficiency": 0.30,
}
# For each Mscf/d, from 422 kW, 3,200 Sm3/d and 6.82 t/d for 100,000 Sm3/d. An Mscf is 28.26 Sm3.
POWER_KW, FUEL, CO2_T = 0.1193, 0.0320, 0.001928


def test_fuel_and_co2_move_the_best_rate_of_the_wells_that_a_compressor_serves():
    wells = [log_well(name, 100, gor=0, water_cut_pct=0) for name in "AB"]
    prices = {"oil": 20, "gas": 10, "lift_gas": 1, "co2": 200}
    document = field_document(wells, 9000, prices=prices, compressors=[K1 | {"wells": ["A"]}], advice=RAW)
    advice, cost = advise(document, [500, 500]), 1 + 10 * FUEL + 200 * CO2_T
    served, other = advice.wells
    # Oil is 100 ln(q + 1), so the last of the gas earns 2,000 / (q + 1).
    assert (served.recommended, other.recommended) == pytest.approx((2000 / cost - 1, 1999), rel=3e-3)
    oil = served.current_oil + other.current_oil
    assert 20 * oil - advice.value.current == pytest.approx(500 * (cost + 1), rel=1e-3)
    assert advice.compression.current.co2_t == pytest.approx(500 * CO2_T, rel=2e-3)
    assert advice.compression.recommended.fuel == pytest.approx(served.recommended * FUEL, rel=2e-3)


def test_the_console_the_metrics_and_the_text_show_the_load(tmp_path, capsys):
    document = console_document(compressors=[K1], web={"view_without_sign_in": True})
    with running_console(tmp_path, document) as console:
        console.plant.rates = dict.fromkeys(console.plant.rates, 250.0)
        entry, guest = console.cycle(), console.visitor()
        for path in ("/", f"/recommendations/{entry.id}"):
            now, advised = map(float, guest.page(path).row("Power kW")[1:3])
        families = {
            one.name: one.samples for one in text_string_to_metric_families(guest.get("/metrics").text)
        }
    total = sum(well.recommended for well in entry.recommendation.wells)
    assert total > 1100
    assert (now, advised) == pytest.approx((1000 * POWER_KW, total * POWER_KW), rel=5e-3)
    for name, each in (("power_watts", 1e3 * POWER_KW), ("fuel", FUEL), ("co2_tonnes_per_day", CO2_T)):
        shown = {sample.labels["at"]: sample.value for sample in families[f"advisor_compression_{name}"]}
        assert shown == pytest.approx({"current": 1000 * each, "recommended": total * each}, rel=2e-3)
    print_recommendation(entry.recommendation, console.runtime.settings.field)
    assert "Power (kW)" in capsys.readouterr().out
