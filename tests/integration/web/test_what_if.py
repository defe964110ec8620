"""What-ifs in the console, each in a real process of its own."""

import csv
import math
import time

import psutil
import pytest

from tests.support import faults
from tests.support.console import Page, console_document, running_console
from tests.support.waiting import wait_for


def ask(visitor, wells=(), **figures):
    fields = {name.replace("__", ":"): figure for name, figure in figures.items()}
    rows = {key: [row[at] for row in wells] for at, key in enumerate(("well", "state", "rate"))}
    return visitor.post("/what-if", **fields, **rows)


def answer(visitor, asked):
    address = asked.headers["location"]
    wait_for(lambda: "refresh" not in visitor.get(address).headers, "the what-if to end")
    return Page.of(visitor.get(address)), address.partition("?")[2]


def test_other_gas_prices_and_wells_give_the_true_optimum_and_store_nothing(console):
    console.reload(advice={"min_move": 0, "min_gain": 0, "trip_table": False})
    viewer = console.visitor("viewer")
    assert "no cycle has made one yet" in viewer.page("/what-if")
    present = console.cycle().recommendation
    stored = console.store.audit.head(), console.store.advice.headlines(console.now)
    wells = [("W1", "shut_in", ""), ("W2", "held", "333"), ("", "held", "")]
    page, query = answer(viewer, ask(viewer, wells, limit__lift_gas="1500", price__oil="35", price__gas=""))
    assert (
        "Lift gas of 1,500 Mscf/d, not 2,000; Oil 35 $/STB, not 20; W2 held at 333 Mscf/d; W1 shut in" in page
    )

    rows = list(csv.DictReader(viewer.get(f"/what-if?download=csv&{query}").text.splitlines()))
    rates = [float(row["What-if (Mscf/d)"]) for row in rows]
    assert [float(row["Present advice (Mscf/d)"]) for row in rows] == [w.recommended for w in present.wells]
    assert rates[:2] == [0, 333] and float(rows[0]["Oil in what-if (STB/d)"]) == 0
    third, fourth = (well.curve for well in console.runtime.settings.wells[2:])
    best = max(range(1167), key=lambda rate: third.oil_at(rate) + fourth.oil_at(1167 - rate))
    assert rates[2:] == pytest.approx([best, 1167 - best], abs=10)
    assert math.fsum(rates) <= 1500

    report = Page.of(viewer.get(f"/what-if?download=html&{query}"))
    assert "Oil at 35 $/STB" in report and "W1 shut in" in report
    assert not [attrs for _, attrs in page.elements if "/recommendations/" in attrs.get("action", "")]
    assert (console.store.audit.head(), console.store.advice.headlines(console.now)) == stored


def test_a_bad_question_is_named_and_what_was_typed_is_kept(console):
    viewer = console.visitor("viewer")
    assert "No cycle has succeeded" in Page.of(ask(viewer), 409)
    console.cycle()
    for cause, asked in {
        "lift_gas: write a number": ask(viewer, limit__lift_gas="-1"),
        "Oil: write a number": ask(viewer, price__oil="nan"),
        "Water: write a number of 0 or more": ask(viewer, price__gas="-1", price__water="-1"),
        "no price gold": ask(viewer, price__gold="1"),
        "no limit water": ask(viewer, limit__water="1"),
        "no well W9": ask(viewer, [("W9", "shut_in", "")]),
        "rate of W1: write a number": ask(viewer, [("W1", "held", "")]),
        "above its max_rate": ask(viewer, [("W1", "held", "1e9")]),
        "W1 is shut in but has a rate": ask(viewer, [("W1", "shut_in", "5")]),
        "only once": ask(viewer, [("W1", "shut_in", ""), ("W1", "held", "5")], price__oil="41"),
    }.items():
        assert cause in (page := Page.of(asked, 400))
    assert (page.values("price:oil"), page.values("rate")[:2]) == (["41"], ["", "5"])
    assert "is gone" in Page.of(viewer.get("/what-if?id=0"), 404)
    console.reload(prices={"oil": 1})
    assert "No cycle has succeeded under these settings" in Page.of(ask(viewer), 409)


def test_a_users_simulator_is_given_up_to_a_cycle_and_runs_at_the_lowest_priority(tmp_path):
    faults.install_simulator(tmp_path)
    document = console_document(simulator=faults.SIMULATOR, optimizer={"max_simulations": 30})
    with running_console(tmp_path, document) as console:
        viewer = console.visitor("viewer")
        assert console.cycle().recommendation
        (tmp_path / "mood").write_text("HANG")
        asked = ask(viewer, limit__lift_gas="1800")
        pids = wait_for(lambda: (tmp_path / "pids").exists() and (tmp_path / "pids").read_text().split())
        simulator = psutil.Process(int(pids[0]))
        assert simulator.nice() == 19
        assert "Another what-if is being worked out" in Page.of(ask(viewer), 409)

        console.runtime.cycle_began_s = time.monotonic()
        wait_for(lambda: not simulator.is_running() or simulator.status() == psutil.STATUS_ZOMBIE)
        assert "Working it out" in viewer.page(asked.headers["location"])
        (tmp_path / "mood").unlink()
        console.runtime.cycle_began_s = None
        assert "Each well's lift gas" in answer(viewer, asked)[0]
