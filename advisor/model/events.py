"""Finds the outliers and lasting changes among a well's measurements.

An event adds e e' to their covariance K. With r the residuals, its log Bayes factor is

    ((e' K⁻¹ r)² / d - log d) / 2,    d = 1 + e' K⁻¹ e

and K⁻¹ is updated by the Sherman-Morrison formula (Rasmussen and Williams, A.3). So one stepwise search
weighs "these two tests are wrong" against "the well has changed".
"""

from dataclasses import dataclass

import numpy as np

from advisor.field.value import Array
from advisor.model.measurements import Measurements

# One outlier can hide another, so the search goes on past the point where it stops paying.
_LOOK_AHEAD = 2


@dataclass(frozen=True)
class Explanation:
    """The measurements under each point of the grid of hyperparameters, given some events."""

    # K⁻¹, and K⁻¹ r
    precision: Array
    weights: Array
    log_evidence: Array
    events: frozenset[int] = frozenset()
    log_odds: float = 0.0


def find_events(now: Explanation, measured: Measurements, log_prior: Array) -> Explanation:
    """Adds or drops one event at a time, and returns the most probable explanation met."""
    best, best_score = now, float(np.logaddexp.reduce(now.log_evidence + log_prior))
    seen, fruitless = {now.events}, 0
    while fruitless < _LOOK_AHEAD and len(seen) <= 2 * len(measured):
        if (step := _best_step(now, measured, log_prior, seen)) is None:
            break
        now, score = step
        seen.add(now.events)
        fruitless += 1
        if score > best_score:
            best, best_score, fruitless = now, score, 0
    return best


def _best_step(
    now: Explanation, measured: Measurements, log_prior: Array, seen: set[frozenset[int]]
) -> tuple[Explanation, float] | None:
    sign = np.ones(len(measured.log_odds))
    sign[list(now.events)] = -1
    solved = now.precision @ measured.effects
    determinant = np.maximum(1 + sign * np.einsum("hre,re->he", solved, measured.effects), 1e-12)
    fit = now.weights @ measured.effects
    log_evidence = now.log_evidence[:, None] + (sign * fit**2 / determinant - np.log(determinant)) / 2
    log_odds = now.log_odds + sign * measured.log_odds
    scores = np.logaddexp.reduce(log_evidence + log_prior[:, None]) + log_odds
    event = next((int(one) for one in np.argsort(-scores) if now.events ^ {int(one)} not in seen), None)
    if event is None:
        return None
    column = solved[:, :, event]
    scaled = column * (sign[event] / determinant[:, event, None])
    after = Explanation(
        precision=now.precision - scaled[:, :, None] * column[:, None, :],
        weights=now.weights - scaled * fit[:, event, None],
        log_evidence=log_evidence[:, event],
        events=now.events ^ {event},
        log_odds=float(log_odds[event]),
    )
    return after, float(scores[event])
