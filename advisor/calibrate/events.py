"""Finds the outliers and lasting changes in a well's tests.

Each possible event adds one term of rank one to the tests' covariance, so its Bayes factor
has a closed form, and one search weighs "these two tests are wrong" against "the well has changed".
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from advisor.calibrate.series import Series
from advisor.field.value import Array

_OUTLIER_ODDS, _OUTLIER_SIZE = 0.06, 0.4
# The size of a lasting change, and how many of that size a well has in a year: breakthroughs and workovers.
_CHANGES = ((0.3, 0.4), (2.0, 0.04))
# One outlier can hide another, so the search goes on past the point where it stops paying.
_LOOK_AHEAD = 2


@dataclass(frozen=True)
class Candidates:
    """A column for each event: the outliers first, then the changes."""

    effects: Array
    log_odds: Array
    # The test that is an outlier, or the first test after the change.
    tests: NDArray[np.intp]
    is_change: NDArray[np.bool_]


@dataclass(frozen=True)
class Evidence:
    """The tests under each point of a grid of habits, with the events found so far."""

    precision: Array
    # The precision times the tests' departures from the prior mean.
    pull: Array
    log_likelihood: Array
    events: frozenset[int] = frozenset()
    log_odds: float = 0.0


def candidates(series: Series, oil: Array, outlier_scale: Array) -> Candidates:
    doubted = np.flatnonzero(~series.vouched)
    # A change takes two tests on each side, unless an engineer vouches for the newest.
    firsts = np.arange(1 if series.vouched[0] else 2, len(series) - (0 if series.vouched[-1] else 1))
    gaps = np.clip(series.age_years[firsts - 1] - series.age_years[firsts], 0.005, 0.1)
    before = (np.arange(len(series))[:, None] < firsts) * oil[:, None]
    outliers = np.diag(_OUTLIER_SIZE * outlier_scale)[:, doubted]
    tests = np.concatenate([doubted, *[firsts] * len(_CHANGES)])
    return Candidates(
        effects=np.hstack([outliers, *(size * before for size, _ in _CHANGES)]),
        log_odds=np.log(np.concatenate([[_OUTLIER_ODDS] * len(doubted), *(n * gaps for _, n in _CHANGES)])),
        tests=tests,
        is_change=np.arange(len(tests)) >= len(doubted),
    )


def find_events(evidence: Evidence, options: Candidates, log_prior: Array) -> Evidence:
    """Add or drop one event at a time, and return the most probable explanation met."""
    best, best_score = evidence, float(_log_sum(evidence.log_likelihood + log_prior))
    seen, fruitless = {evidence.events}, 0
    while options.tests.size and fruitless < _LOOK_AHEAD and len(seen) <= 2 * len(options.effects):
        step = _best_step(evidence, options, log_prior, seen)
        if step is None:
            break
        evidence, score = step
        seen.add(evidence.events)
        fruitless += 1
        if score > best_score:
            best, best_score, fruitless = evidence, score, 0
    return best


def _best_step(
    now: Evidence, options: Candidates, log_prior: Array, seen: set[frozenset[int]]
) -> tuple[Evidence, float] | None:
    sign = np.ones(len(options.tests))
    sign[list(now.events)] = -1
    reach = now.precision @ options.effects
    stretch = np.maximum(1 + sign * np.einsum("hnc,nc->hc", reach, options.effects), 1e-12)
    fit = now.pull @ options.effects
    log_likelihood = now.log_likelihood[:, None] + (sign * fit**2 / stretch - np.log(stretch)) / 2
    log_odds = now.log_odds + sign * options.log_odds
    scores = _log_sum(log_likelihood + log_prior[:, None]) + log_odds
    event = next((int(e) for e in np.argsort(-scores) if now.events ^ {int(e)} not in seen), None)
    if event is None:
        return None
    column = reach[:, :, event]
    scaled = column * (sign[event] / stretch[:, event, None])
    after = Evidence(
        precision=now.precision - scaled[:, :, None] * column[:, None, :],
        pull=now.pull - scaled * fit[:, event, None],
        log_likelihood=log_likelihood[:, event],
        events=now.events ^ {event},
        log_odds=float(log_odds[event]),
    )
    return after, float(scores[event])


def _log_sum(logs: Array) -> Array:
    top = logs.max(axis=0)
    return np.asarray(top + np.log(np.exp(logs - top).sum(axis=0)))
