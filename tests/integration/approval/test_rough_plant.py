"""tests.benchmarks.rough_plant runs the same at length."""

from datetime import timedelta

import pytest

from advisor.field.errors import Refusal
from tests.support.rough_machine import explore_rough_plant, roughness_for
from tests.support.rough_site import RoughSite


@pytest.mark.parametrize("seed", [0, 1])
def test_the_plants_own_record_shows_no_fault(tmp_path, seed):
    machine = explore_rough_plant(tmp_path, seed, steps=50, ends_in_a_trip=True)
    assert not machine.faults, "\n".join(machine.log)
    seen = machine.seen
    assert seen["writes"] and seen["trips attended"], seen
    assert seen["of those, fully applied"] == seen["approved with nothing changed"] > 0, seen


def test_a_step_test_and_its_return_each_wait_for_their_own_approval(tmp_path):
    with RoughSite(tmp_path, roughness_for(1), seed=1) as site:

        def carry_out(entry):
            written = len(site.plant.writes)
            site.poll()
            assert len(site.plant.writes) == written
            site.approvals.approve(entry.id, site.operator, site.now())
            site.poll()
            assert len(site.plant.writes) == written + len(entry.recommendation.moves)

        for _ in range(8):
            if (entry := site.cycle()).recommendation.step_test:
                break
            if entry.status == "pending":
                carry_out(entry)
            site.pass_time(timedelta(hours=25))
        step, before = entry.recommendation.step_test, site.plant.rates()
        with pytest.raises(Refusal, match="all of its wells"):
            site.approvals.approve(entry.id, site.operator, site.now(), step.wells[1:])
        carry_out(entry)
        site.pass_time(timedelta(hours=step.hold_hours + 1))
        entry = site.cycle()
        assert entry.recommendation.step_test.stage == "return"
        carry_out(entry)
        assert site.plant.rates() == pytest.approx(before)
