"""Step tests, from the proposal to the way back."""

from tests.support.console import Page

STEP, BACK = {"W1": 400.0, "W4": 600.0}, {"W1": 500.0, "W4": 500.0}


def test_a_step_test_gives_its_cost_and_benefit_and_stays_in_view_while_it_is_held(console):
    console.cycle()
    entry, operator = console.propose_step_test("step", STEP), console.visitor("operator")
    for page in (operator.page("/"), operator.page(f"/recommendations/{entry.id}/review")):
        assert "This is a step test. It moves W1 and W4 for 24 h" in page
        assert "+1,500 $/d Costs 240 $ in all Hold for 24 h" in page and "Predicted gain" not in page
    assert "by 240 $/d, while the step is held" in page

    operator.approve(entry.id)
    assert "under way" not in operator.page("/")
    console.plant.rates |= STEP
    console.cycle()
    # Longer than any other decision is shown.
    console.wait(hours=20)
    viewer = console.visitor("viewer")
    for path in ("/", "/report", f"/recommendations/{entry.id}"):
        assert "A step test is under way until 12:00 UTC, on W1 and W4." in viewer.page(path)

    console.wait(hours=5)
    console.propose_step_test("return", BACK)
    page = console.visitor("viewer").page("/")
    assert "This ends a step test. It puts W1 and W4 back." in page and "under way" not in page


def test_half_of_a_return_does_not_claim_the_benefit_of_the_whole(console):
    console.cycle()
    entry = console.propose_step_test("return", STEP)
    page = Page.of(console.visitor("operator").post(f"/recommendations/{entry.id}/review", well="W1"))
    assert "You have chosen only part of it" in page and "Expected benefit" not in page
