"""The way from advice to an approval, as the pages lead it."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from advisor.approval.outcomes import close_by_steps
from advisor.store.records import StepState
from tests.support.advice import log_well
from tests.support.console import Page, console_document, running_console


def number(text):
    return float(text.replace(",", "").replace("−", "-"))


def key_in(console, entry):
    console.plant.rates |= {step.well: step.new for step in entry.approval.steps}
    console.cycle()


def test_now_shows_the_gain_the_limit_and_the_moves_in_rank(console):
    console.add_past_tests()
    advice = console.cycle().recommendation
    console.wait(minutes=7)
    now = console.visitor("viewer").page("/")
    assert f"Predicted gain +{advice.value.gain:,.0f} $/d" in now
    assert f"80% range +{advice.gain_range.low:,.0f} to +{advice.gain_range.high:,.0f} $/d" in now
    assert "Held back by" in now
    assert "Age 7 min ago" in now
    ranked = sorted(advice.moves, key=lambda well: -abs(well.gain))
    shown = [(row[0], number(row[2]), number(row[3]), row[-1]) for row in now.rows[1 : len(ranked) + 1]]
    assert shown == [(well.name, well.current, well.recommended, well.reason) for well in ranked]


def test_a_binding_limit_is_named_with_the_value_of_more_gas(console):
    console.reload(prices={"oil": 200})
    price = console.cycle().recommendation.limits[0].shadow_price
    now = console.visitor("viewer").page("/")
    assert "Held back by Lift gas At its limit of 2,000 Mscf/d" in now
    assert number(now.text.split("Value of more gas ")[1].split(" $/Mscf")[0]) == pytest.approx(
        price, rel=0.005
    )


def test_with_writes_off_the_operator_is_told_what_to_key_in_and_sees_it_followed(console):
    entry, operator = console.cycle(), console.visitor("operator")
    review = operator.page(f"/recommendations/{entry.id}/review")
    assert "you key these values in" in review
    changes = [number(row[-1]) for row in review.rows[1:]]
    assert changes == sorted(changes)
    assert console.entry(entry.id).status == "pending"

    assert operator.confirm(entry.id, review).status_code == 303
    assert "Key the new setpoints in" in operator.page("/")
    key_in(console, console.entry(entry.id))
    assert "Seen in the plant" in operator.page(f"/recommendations/{entry.id}").row("W1")
    assert "Last decision: applied" in operator.page("/")
    audited = [row for row in operator.page("/audit", action="Approve").rows if "W1" in row]
    assert [row[1:6] for row in audited] == [["operator", "Approve", f"#{entry.id}", "W1", "500 Mscf/d"]]


def test_some_wells_only_get_their_own_gain_and_only_they_are_approved(console):
    entry, operator = console.cycle(), console.visitor("operator")
    lowered = entry.recommendation.wells[0]
    review = Page.of(operator.post(f"/recommendations/{entry.id}/review", well=["W1"]))
    assert f"1 of its {entry.move_count} moves" in review
    assert f"Predicted gain {lowered.gain:+,.0f} $/d" in review
    assert f"2,000 → {1500 + lowered.recommended:,.0f} of 2,000 Mscf/d" in review
    operator.confirm(entry.id, review)
    assert [(step.well, step.new) for step in console.entry(entry.id).approval.steps] == [
        ("W1", lowered.recommended)
    ]


def test_a_choice_that_breaks_a_limit_cannot_be_confirmed(console):
    entry, operator = console.cycle(), console.visitor("operator")
    review = Page.of(operator.post(f"/recommendations/{entry.id}/review", well=["W4"]))
    assert "This cannot be approved: it would pass the limit lift_gas" in review
    assert review.values("digest") == []
    assert "Choose at least one well" in Page.of(operator.post(f"/recommendations/{entry.id}/review"), 400)


def test_an_approval_holds_only_for_the_values_that_were_shown(console):
    entry, operator = console.cycle(), console.visitor("operator")
    whole, path = operator.page(f"/recommendations/{entry.id}/review"), f"/recommendations/{entry.id}/approve"
    for fields in ({"well": whole.values("well")}, {"well": ["W1"], "digest": whole.values("digest")}):
        assert "are not those shown" in Page.of(operator.post(path, **fields), 409)
    assert console.entry(entry.id).approval is None


@pytest.mark.parametrize("fate", ["expired", "superseded"])
def test_advice_that_ends_during_the_review_is_refused(console, fate):
    entry, operator = console.cycle(), console.visitor("operator")
    review = operator.page(f"/recommendations/{entry.id}/review")
    if fate == "expired":
        console.wait(minutes=61)
    else:
        console.plant.rates["W1"] = 300.0
        console.cycle()
    assert fate in Page.of(operator.confirm(entry.id, review), 409)
    own_page = operator.page(f"/recommendations/{entry.id}")
    assert "Do not act on it" in own_page.text.split("Predicted gain")[1]
    assert "Review and approve" not in own_page


def test_of_two_people_deciding_at_once_one_wins_and_the_other_is_told(console):
    entry = console.cycle()
    people = {name: console.visitor("operator", name) for name in ("ana", "ben")}
    review = people["ana"].page(f"/recommendations/{entry.id}/review")
    with ThreadPoolExecutor() as pool:
        answers = dict(
            zip(people, pool.map(lambda one: one.confirm(entry.id, review), people.values()), strict=True)
        )
    winner = console.entry(entry.id).decided_by
    assert answers.pop(winner).status_code == 303
    assert f"{winner} has already approved it" in Page.of(*answers.values(), 409)


def test_a_second_person_agrees_to_the_first_ones_choice(console):
    console.reload(writes={"second_person": True})
    entry = console.cycle()
    ana, ben = console.visitor("operator", "ana"), console.visitor("engineer", "ben")
    review = Page.of(ana.post(f"/recommendations/{entry.id}/review", well=["W1"]))
    assert "A second person must agree" in review
    ana.confirm(entry.id, review)
    assert "Review and agree" not in ana.page("/")
    assert ana.approve(entry.id).status_code == 409
    assert "ana has approved 1 change" in ben.page("/")
    ben.approve(entry.id)
    assert "Approved by ana and ben" in ben.page("/")


def test_a_rejection_takes_a_reason(console):
    entry, operator = console.cycle(), console.visitor("operator")
    path = f"/recommendations/{entry.id}/reject"
    assert "Give a reason" in Page.of(operator.post(path, reason=" "), 400)
    operator.post(path, reason="Pigging tonight.")
    assert "Rejected by operator at 12:00 UTC: Pigging tonight." in operator.page("/")
    for path in ("/wells", "/well?name=W1"):
        assert f"Advice from recommendation #{entry.id} Rejected" in operator.page(path)


def test_going_back_is_one_click_and_needs_its_own_approval(console):
    entry, operator = console.cycle(), console.visitor("operator")
    operator.approve(entry.id)
    key_in(console, console.entry(entry.id))
    review_path = operator.post(f"/recommendations/{entry.id}/revert").headers["location"]
    proposal = console.entry(int(review_path.split("/")[2]))
    assert (proposal.status, proposal.reverts) == ("pending", entry.id)
    assert "A proposal to go back awaits a decision" in operator.page("/")
    assert "This lowers the field's value" in operator.page(review_path)
    operator.approve(proposal.id)
    assert {step.new for step in console.entry(proposal.id).approval.steps} == {500}


def test_a_write_that_stopped_halfway_shows_exactly_what_was_applied(console):
    console.reload(writes={"mode": "after_approval"})
    entry, operator = console.cycle(), console.visitor("operator")
    assert "the advisor writes these values to the plant" in operator.page(
        f"/recommendations/{entry.id}/review"
    )
    operator.approve(entry.id)
    first, second, *rest = console.entry(entry.id).approval.steps
    for step, state, seen in (
        (first, StepState.APPLIED, first.new),
        (second, StepState.NOT_APPLIED, second.old),
    ):
        console.store.approvals.update_step(
            entry.id, step.model_copy(update={"state": state, "read_back": seen})
        )
    close_by_steps(console.store, entry.id, "The server refused.", console.now)
    page = operator.page(f"/recommendations/{entry.id}")
    assert [page.row(step.well)[4] for step in (first, second, rest[0])] == [
        "Applied",
        "Not applied",
        "Not attempted",
    ]
    console.cycle()
    assert "Last decision: partly applied" in operator.page("/")
    assert "The server refused." in operator.page("/")


def test_starting_and_stopping_lift_come_first_and_are_flagged(tmp_path):
    wells = [
        log_well("Poor", 1, can_stop_lift=True),
        log_well("Big", 900),
        log_well("Idle", 30, can_stop_lift=True),
    ]
    with running_console(
        tmp_path, console_document() | {"wells": wells, "limits": {"lift_gas": 4000}}
    ) as console:
        console.plant.rates["Idle"] = 0.0
        entry, operator = console.cycle(), console.visitor("operator")
        assert {tuple(row[1:3]) for row in operator.page("/").rows[1:3]} == {
            ("Idle", "Start lift"),
            ("Poor", "Stop lift"),
        }
        review = operator.page(f"/recommendations/{entry.id}/review")
        assert "This starts lift on 1 well: Idle" in review
        assert "This stops lift on 1 well: Poor" in review
        assert [well["action"] for well in operator.api("/recommendations/latest")["wells"]] == [
            "stop",
            "raise",
            "start",
        ]
