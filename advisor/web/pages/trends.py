"""Trends of the field and of each well."""

from dataclasses import asdict

from fastapi import APIRouter, Response

from advisor.web.access import ViewerOrGuest
from advisor.web.downloads import csv_table
from advisor.web.render import page
from advisor.web.trends import SPANS, AskedTrend, TrendDocument, instant, trend

router = APIRouter()


@router.get("/trends")
def trends(request: ViewerOrGuest, query: AskedTrend) -> Response:
    return page(request, "trends.html", trend=trend(request, query), query=asdict(query), spans=SPANS)


@router.get("/trends.json")
def figures(request: ViewerOrGuest, query: AskedTrend) -> TrendDocument:
    """For zooming and keeping up, also on a wall screen, which may not use the API."""
    return trend(request, query)


@router.get("/trends.csv")
def download(request: ViewerOrGuest, query: AskedTrend) -> Response:
    columns = {
        f"{chart.title}: {series.label.lower()} ({chart.unit})": {
            time_s: value
            for time_s, value in zip(series.times, series.values, strict=True)
            if value is not None
        }
        for chart in trend(request, query).charts
        for series in chart.series
    }
    times_s = sorted({time_s for column in columns.values() for time_s in column})
    rows = ([instant(time_s), *(column.get(time_s) for column in columns.values())] for time_s in times_s)
    return csv_table(request, "trend.csv", ["Time", *columns], rows)
