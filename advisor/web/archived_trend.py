"""A well's trend from before the advisor's first cycle, out of the rows that were read for its gauges."""

import math

import numpy as np

from advisor.gauges.record import ROW_S
from advisor.gauges.sources import record_sources
from advisor.store.trends import MOST_POINTS, TrendColumns
from advisor.web.request import WebRequest

_ROLES = ("setpoint", "measured", "wellhead_pressure", "downhole_pressure")


def archived(
    request: WebRequest, well: str, since_s: int, until_s: int, period_s: int
) -> dict[str, TrendColumns]:
    """For each role, its means over periods that are at least `period_s` long, where it has any."""
    historian = request.settings.historian
    kept_from_s = int((request.now - historian.gauge_lookback).timestamp()) if historian else until_s
    first_row, end_row = (
        max(since_s, kept_from_s) // ROW_S,
        min(until_s, int(request.now.timestamp())) // ROW_S,
    )
    if end_row <= first_row:
        return {}
    sources = {
        role: key for role, key in record_sources(request.settings).get(well, {}).items() if role in _ROLES
    }
    record = request.store.gauge_rows.read(sources, first_row, end_row)
    rows_a_point = max(period_s // ROW_S, math.ceil(record.length / MOST_POINTS))
    found = {}
    for role in sources:
        rows = np.flatnonzero(np.isfinite(record[role]))
        points, own = np.unique(rows // rows_a_point, return_inverse=True)
        means = np.bincount(own, record[role][rows]) / np.bincount(own)
        times_s = (first_row + points * rows_a_point) * ROW_S
        found[role] = TrendColumns(rows_a_point * ROW_S, times_s.tolist(), {role: means.tolist()})
    return found
