"""Cases as plain data on their way to another process, and their outcomes on the way back."""

import uuid
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from advisor.settings.root import Settings
from advisor.simulate.simulator import Case, Flows, Outcome, SimulationFailed

Job = dict[str, Any]


class Jobs:
    """Each job carries the field, so that any worker, even one that has just joined, can take it."""

    def __init__(self, settings: Settings) -> None:
        # Tags, addresses and the places of secrets stay at home.
        document = settings.model_dump(
            mode="json",
            include={"field", "prices", "wells", "simulator", "lift_tables"},
            exclude={"wells": {"__all__": {"tags"}}, "simulator": {"cluster"}},
            exclude_defaults=True,
        )
        self.owner = uuid.uuid4().hex
        self._settings = {**document, "limits": {"lift_gas": 0.0}, "folder": str(settings.folder.absolute())}

    def job(self, cases: Sequence[Case]) -> Job:
        plain = [
            (np.asarray(case.lift_gas).tolist(), dict(case.routing), sorted(case.shut_in)) for case in cases
        ]
        return {"owner": self.owner, "settings": self._settings, "cases": plain}


def split(cases: Sequence[Case], parts: int) -> list[Sequence[Case]]:
    """Into at most that many runs of nearly equal length."""
    edges = np.linspace(0, len(cases), min(parts, len(cases)) + 1).round().astype(int)
    return [cases[start:end] for start, end in pairwise(edges)]


def cases_of(job: Job) -> list[Case]:
    return [Case(np.array(rates), routing, frozenset(shut_in)) for rates, routing, shut_in in job["cases"]]


def packed(outcome: Outcome) -> dict[str, Any]:
    if isinstance(outcome, SimulationFailed):
        return {"failed": str(outcome)}
    rates = [outcome.oil.tolist(), outcome.gas.tolist(), outcome.water.tolist()]
    return {"rates": rates, "pressures": dict(outcome.manifold_pressures), "dead": sorted(outcome.dead)}


def unpacked(plain: dict[str, Any]) -> Outcome:
    if "failed" in plain:
        return SimulationFailed(plain["failed"])
    oil, gas, water = np.array(plain["rates"])
    return Flows(oil, gas, water, plain["pressures"], frozenset(plain["dead"]))
