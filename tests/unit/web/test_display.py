from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from advisor.field.errors import InputError
from advisor.field.recommendation import FieldValue
from advisor.field.units import UnitSystem
from advisor.settings.web import WebSettings
from advisor.web.chart import BOTTOM, LEFT, RIGHT, TOP, ChartSeries, lay_out
from advisor.web.display import Display, decimals, sentence, setpoint, signed
from advisor.web.queries import typed_time
from tests.support.records import ADVISED, make_recommendation, make_settings, make_snapshot

OSLO = ZoneInfo("Europe/Oslo")
AUTUMN_NIGHT = datetime(2026, 10, 25, 0, 30, tzinfo=UTC)
SHOW = Display(UnitSystem.METRIC, "kr", OSLO, AUTUMN_NIGHT)


@pytest.mark.parametrize(
    ("rates", "shown"),
    [
        ([400.0, 21890.0], ["400", "21,890"]),
        ([1234.5, 400.0], ["1,234.5", "400.0"]),
        # 512.3 as a Float node holds it.
        ([512.2999877929688], ["512.3"]),
        ([1234.567, -0.001], ["1,234.57", "0.00"]),
    ],
)
def test_setpoints_keep_the_digits_that_must_be_keyed_in(rates, shown):
    assert [setpoint(rate, decimals(rates)) for rate in rates] == shown


def test_a_rate_that_is_only_read_loses_a_fraction_unless_that_hides_a_move():
    assert decimals([25_890], read=[21_001.52]) == 0
    assert decimals([500], read=[500.4]) == 1


def test_gains_have_a_sign_and_a_unit():
    gains = [SHOW.gain(value).replace("\u00a0", " ") for value in (37570.4, -12.6, 0.256, -0.001, None)]
    assert gains == ["+37,570 kr/d", "−13 kr/d", "+0.26 kr/d", "0 kr/d", "–"]
    assert (signed("0.0"), SHOW.per_gas) == ("0.0", "kr/Sm3")


def test_the_repeated_hour_of_autumn_is_told_apart():
    assert [SHOW.clock(AUTUMN_NIGHT + timedelta(hours=hours)) for hours in (0, 1, 24)] == [
        "02:30 CEST",
        "02:30 CET",
        "2026-10-26 01:30 CET",
    ]


def test_a_zone_without_letters_is_given_from_utc():
    assert replace(SHOW, zone=ZoneInfo("America/Sao_Paulo")).time(AUTUMN_NIGHT) == "2026-10-24 21:30 UTC−03"


def test_a_typed_time_is_plant_time_and_a_lock_never_ends_early():
    assert typed_time("2026-10-25T02:30", "until", OSLO) == AUTUMN_NIGHT + timedelta(hours=1)
    assert typed_time("2026-03-29T02:30", "until", OSLO) == datetime(2026, 3, 29, 1, 30, tzinfo=UTC)
    for text in ("soon", "0001-01-01T00:00", "9999-12-31T23:59-10:00"):
        with pytest.raises(InputError, match="until"):
            typed_time(text, "until", OSLO)


def test_ages_are_short():
    ages = [SHOW.ago(AUTUMN_NIGHT - timedelta(minutes=minutes)) for minutes in (0.5, 59, 60, 61, 600, 5000)]
    assert ages == ["just now", "59 min ago", "1 h ago", "1 h 1 min ago", "10 h ago", "3 days ago"]


def test_a_name_at_the_start_of_a_message_keeps_its_case():
    assert [sentence(text) for text in ("give a reason", "w12 is held", "lift_gas is over")] == [
        "Give a reason",
        "w12 is held",
        "lift_gas is over",
    ]


NUMBERS = st.floats(-1e15, 1e15)


@given(st.lists(st.tuples(NUMBERS, NUMBERS), min_size=1, max_size=5))
def test_any_points_fit_a_chart_with_a_few_distinct_ticks(points):
    chart = lay_out("", "", "", [ChartSeries("", "dot", points)])
    for axis, values in ((chart.x, [x for x, _ in points]), (chart.y, [y for _, y in points])):
        slack = 1e-3 * (axis.high - axis.low)
        assert axis.low - slack <= min(values) <= max(values) <= axis.high + slack
        assert 2 <= len({label for _, label in axis.ticks}) == len(axis.ticks) <= 9


def test_an_outlier_is_drawn_at_the_edge_without_flattening_the_curve():
    curve, outlier = (
        ChartSeries("", "line", [(0, 0), (100, 50)]),
        ChartSeries("", "cross", [(50, 5000)], sets_range=False),
    )
    chart = lay_out("", "", "", [curve, outlier])
    assert chart.pixels(curve) == [(LEFT, BOTTOM), (RIGHT, TOP)]
    assert chart.pixels(outlier) == [((LEFT + RIGHT) / 2, TOP)]
    assert [chart.is_off_scale(point) for point in (*curve.points, *outlier.points)] == [False, False, True]
    assert lay_out("", "", "", [ChartSeries("", "dot", [])]) is None


def test_the_address_to_listen_on():
    assert [(web.host, web.port) for web in (WebSettings(), WebSettings(listen="[::1]:0"))] == [
        ("127.0.0.1", 8080),
        ("::1", 0),
    ]
    for listen in ("8080", ":8080", "localhost", "localhost:70000", "http://localhost:80", "::1:80"):
        with pytest.raises(ValidationError, match="a host and a port"):
            WebSettings(listen=listen)
    with pytest.raises(ValidationError, match="both"):
        WebSettings(tls_key="console.key")


def test_shares_of_the_gain_are_given_only_for_fewer_moves_that_gain_something(tmp_path):
    advice = make_recommendation(make_snapshot(make_settings(tmp_path)), ADVISED)
    figures = {"value": FieldValue(current=100, recommended=180), "gain_by_moves": (0, 60, 80)}
    assert advice.model_copy(update=figures).shares_of_few_moves == {2: 0.75}
