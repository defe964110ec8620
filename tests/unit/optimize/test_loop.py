"""The trust-region loop's decisions, with a model whose answers the test sets."""

from dataclasses import replace

import numpy as np
import pytest

from advisor.optimize.evaluator import Budget, Evaluator, Sample, Score
from advisor.optimize.model import Model, TrialStep
from advisor.optimize.stop import StopReason
from advisor.optimize.trust_region import Rules, run_trust_region

PUBLISHED = Rules(1.0, 0.01, success_ratio=0.4, expand_ratio=0.4, follow_steps=False, take_any_decrease=False)


class Scripted(Model):
    """Always steps one radius to the left and promises a decrease of 1."""

    def __init__(self, accurate=True, measure=np.inf):
        self.accurate, self.measure = accurate, measure

    def observe(self, x, observation, region):
        self.accurate = self.accurate or x[0] > 0

    def merit(self, sample):
        return sample.observation

    def propose(self, region):
        return TrialStep(region.center.x - region.radius, 1.0, region.radius)

    def is_accurate(self, region):
        return self.accurate

    def geometry_points(self, region):
        return [region.center.x + region.radius]

    def criticality(self, region):
        return self.measure


def run(model, value, evaluations, rules=PUBLISHED):
    visited = []

    def evaluate(points):
        visited.extend(x[0] for x in points)
        return [value] * len(points)

    evaluator = Evaluator(evaluate, lambda x, seen: Score(0.0, seen), Budget(evaluations))
    return run_trust_region(model, evaluator, Sample(np.zeros(1), 0.0), rules), visited


@pytest.mark.parametrize(
    ("value", "accurate", "center", "radius"),
    [
        (-0.9, False, -1, 2.0),
        (-0.1, True, -1, 0.5),
        (-0.1, False, 0, 1.0),
        (0.1, True, 0, 0.5),
        (0.1, False, 0, 1.0),
        (None, True, 0, 0.5),
    ],
)
def test_acceptance_and_radius_follow_algorithm_3_2(value, accurate, center, radius):
    outcome, _ = run(Scripted(accurate), value, 1)
    assert (outcome.center.x[0], outcome.radius, outcome.reason) == (center, radius, StopReason.BUDGET)


def test_near_a_critical_point_the_model_is_repaired_and_the_radius_tied_to_the_measure():
    _, visited = run(Scripted(False, measure=0.012), 1.0, 2, replace(PUBLISHED, criticality_threshold=32))
    assert visited == pytest.approx([1.0, -9 * 0.012])


def test_a_model_can_stop_the_loop_before_any_evaluation():
    model = Scripted()
    model.verdict = lambda region, step: StopReason.CONVERGED
    outcome, visited = run(model, 1.0, 5)
    assert (outcome.reason, visited) == (StopReason.CONVERGED, [])
