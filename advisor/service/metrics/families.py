"""Builds metrics afresh for each scrape. prometheus-client's own gauges would show an unknown value as 0."""

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

from prometheus_client import generate_latest
from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from advisor.store.records import CLOCK_SKEW

PREFIX = "advisor"
# One value, or values by their label or by a tuple of their labels. None is unknown.
Values = float | None | Mapping[Any, float | None]


def gauge(name: str, meaning: str, values: Values, *labels: str) -> Metric:
    return _filled(Metric(f"{PREFIX}_{name}", meaning, "gauge"), "", values, labels)


def counter(name: str, meaning: str, values: Values, *labels: str) -> Metric:
    return _filled(Metric(f"{PREFIX}_{name}", meaning, "counter"), "_total", values, labels)


def summary(name: str, meaning: str, counts: Values, sums: Values, *labels: str) -> Metric:
    counted = _filled(Metric(f"{PREFIX}_{name}", meaning, "summary"), "_count", counts, labels)
    return _filled(counted, "_sum", sums, labels)


def age_s(now: datetime, then: datetime | None) -> float | None:
    """Unknown for a time in the future, which means that a clock was set back."""
    return None if then is None or then > now + CLOCK_SKEW else max((now - then).total_seconds(), 0.0)


def merged(metrics: Iterable[Metric]) -> list[Metric]:
    """Prometheus takes each name once, though its samples may have several sources."""
    by_name: dict[str, Metric] = {}
    for metric in metrics:
        whole = by_name.setdefault(metric.name, Metric(metric.name, metric.documentation, metric.type))
        whole.samples += metric.samples
    return list(by_name.values())


def as_text(metrics: Iterable[Metric]) -> bytes:
    return generate_latest(_Given(metrics))


class _Given(Collector):
    def __init__(self, metrics: Iterable[Metric]) -> None:
        self._metrics = metrics

    def collect(self) -> Iterable[Metric]:
        return (metric for metric in self._metrics if metric.samples)


def _filled(metric: Metric, suffix: str, values: Values, labels: Sequence[str]) -> Metric:
    for key, value in values.items() if isinstance(values, Mapping) else [((), values)]:
        if value is not None and math.isfinite(value):
            given = key if isinstance(key, tuple) else (key,)
            metric.add_sample(metric.name + suffix, dict(zip(labels, given, strict=True)), float(value))
    return metric
