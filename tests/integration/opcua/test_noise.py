"""What is read stays as it is while the plant only scatters, or follows the advisor's own moves."""

import random
from datetime import timedelta

import pytest

from advisor.field.setpoint_moves import SetpointMove
from advisor.plant.historian import Historian
from advisor.service.cycle import utc_now
from tests.support.opcua_servers import tag
from tests.support.three_wells import SUPPLY_TAG, trend_rows


class Record:
    def __init__(self, *moves):
        """Each move of W2 is (minutes ago, old, new)."""
        now = utc_now()
        self.moves = [SetpointMove("W2", old, new, now - timedelta(minutes=age)) for age, old, new in moves]

    def moves_since(self, start):
        return [move for move in self.moves if move.time >= start]

    def last_snapshot(self):
        return None


def w2_after(site, *moves):
    return Historian(site.settings, Record(*moves)).snapshot(utc_now()).wells[1]


def counted_as(site, name, values):
    counted = []
    for value in values:
        site.plant.set(name, float(value))
        counted.append(site.snapshot().wells[1].lift_gas)
    return counted


def test_a_held_wells_meter_counts_only_beyond_its_scatter(site, plant):
    plant.add("Q")
    plant.add("OnTest", True, "Boolean")
    site.configure({"measured": "Q", "on_test": "OnTest"})
    assert counted_as(site, "Q", [302, 304, 297, 360, 363, 356, 420, 301]) == [
        *(300, 300, 300),
        *(360, 360, 360),
        *(420, 300),
    ]


def test_a_held_wells_meter_makes_no_new_advice(site, plant):
    plant.add("Q")
    plant.add("OnTest", True, "Boolean")
    site.configure({"measured": "Q", "on_test": "OnTest"}, advice={})
    ids = []
    for reading in (302.0, 304.0, 301.0, 400.0):
        plant.set("Q", reading)
        ids.append(site.cycle().id)
    assert ids == [1, 1, 1, 2]


def test_gas_kept_for_an_unreadable_well_does_not_follow_a_wandering_supply(site, plant):
    plant.add("Gas")
    plant.set("W2.SP", 0.0, "BadCommunicationError")
    site.configure(**SUPPLY_TAG)
    assert counted_as(site, "Gas", [1600, 1607, 1594, 1800]) == [300, 300, 300, 500]


@pytest.mark.parametrize(("noise", "least", "most"), [(0, 15, 17), (0.007, 30, 65), (0.2, 16, 80)])
def test_a_supplys_scatter_is_learnt_from_its_trend_and_not_from_a_trip(site, plant, noise, least, most):
    draw = random.Random(1)
    rows = trend_rows(lambda age: (900 if 60 < age < 120 else 1600) * draw.gauss(1, noise), step_min=3)
    plant.add("Gas", 1600.0, history=rows)
    assert least <= site.configure(**SUPPLY_TAG).snapshot().limits[0].scatter <= most


@pytest.mark.parametrize(
    ("moves", "meter", "is_on_its_way"),
    [
        ([(1, 600, 300)], 560, True),
        ([(1, 0, 300)], 0, True),
        ([(2, 900, 600), (1, 600, 300)], 800, True),
        ([(2, 900, 300), (1, 300, 299.9)], 800, True),
        ([], 560, False),
        ([(1, 600, 300)], 900, False),
        ([(180, 600, 300)], 560, False),
        ([(1, 600, 450)], 560, False),
    ],
    ids=[
        "cut",
        "start",
        "two cuts",
        "a move within rounding",
        "no move",
        "wrong way",
        "stays high",
        "changed by hand since",
    ],
)
def test_a_meter_on_its_way_to_a_setpoint_just_written_is_following(site, plant, moves, meter, is_on_its_way):
    plant.add("Q", float(meter))
    state = w2_after(site.configure({"measured": "Q"}), *moves)
    assert (state.hold_reason is None) == state.settling == is_on_its_way
    assert state.lift_gas == (300 if is_on_its_way else meter)


@pytest.mark.parametrize(("move", "counted"), [((1, 300, 600), 600), ((1, 900, 350), 420)])
def test_a_setpoint_that_turns_bad_counts_at_least_as_it_was_last_written(site, plant, move, counted):
    plant.add("Q", 400.0)
    plant.set("W2.SP", 0.0, "BadCommunicationError")
    assert w2_after(site.configure({"measured": "Q"}), move).lift_gas == counted


def test_a_setpoint_that_turns_bad_keeps_its_figure_while_its_meter_agrees(site, plant):
    plant.add("Q", 300.0)
    site.configure({"measured": "Q"}).snapshot()
    plant.set("W2.SP", 0.0, "BadCommunicationError")
    assert counted_as(site, "Q", [294, 306, 400]) == [300, 300, 420]


@pytest.mark.parametrize(("reading", "counted"), [(1612, 1600), (1590, 1590), (1700, 1700)])
def test_the_top_of_a_supplys_wander_is_not_given_out(site, plant, reading, counted):
    plant.add("Gas", float(reading), history=trend_rows(lambda age: 1600 + (-1) ** (age // 10)))
    assert site.configure(**SUPPLY_TAG).snapshot().limits[0].limit == pytest.approx(counted, abs=1)


def test_the_advisors_own_moves_are_not_unsteadiness_but_slugging_after_them_is(site, plant):
    moves = [(200, 600, 300), (150, 300, 600), (100, 600, 300)]

    def following(age):
        return (600 if age > 200 or 100 < age <= 150 else 300) + age % 3

    plant.add("Q", 301.5, history=trend_rows(following, step_min=4))
    site.configure({"measured": "Q"})
    assert w2_after(site, *moves).hold_reason is None
    assert w2_after(site).hold_reason.startswith("unsteady")
    plant.set_history("Q", trend_rows(lambda age: following(age) + 150 * (age < 90 and age % 24 < 12), 5, 4))
    assert f"unsteady: its measured tag {tag('Q')}" in w2_after(site, *moves).hold_reason


def test_trips_of_the_supply_neither_shut_a_well_in_nor_make_it_unsteady(site, plant):
    def share(age):
        return 0.3 if age // 50 % 2 == 0 else 1.0

    plant.add("Gas", 480.0, history=trend_rows(lambda age: 1600 * share(age) + age % 3, step_min=4))
    plant.add("Q", 0.0, history=trend_rows(lambda age: 300 * (share(age) == 1), step_min=4))
    assert w2_after(site.configure({"measured": "Q"}, **SUPPLY_TAG)).hold_reason is None
