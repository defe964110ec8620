"""Prometheus metrics, read from the database at each scrape so that they are right after a restart."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

if TYPE_CHECKING:
    from advisor.service.runtime import Runtime


class _Metrics(Collector):
    def __init__(self, runtime: "Runtime") -> None:
        self._runtime = runtime

    def collect(self) -> Iterator[Metric]:
        store = self._runtime.store
        cycles = CounterMetricFamily("advisor_cycles", "Cycles by outcome.", labels=["outcome"])
        totals = store.totals.all().get("cycles", {})
        for outcome in ("ok", "failed"):
            cycles.add_metric([outcome], totals.get(outcome, 0))
        yield cycles
        if good := store.cycles.latest_good():
            age_s = (self._runtime.now() - good.ended).total_seconds()
            yield GaugeMetricFamily(
                "advisor_last_good_cycle_age_seconds", "Since a cycle last succeeded.", age_s
            )


def render_metrics(runtime: "Runtime") -> bytes:
    return generate_latest(_Metrics(runtime))
