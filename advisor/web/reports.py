"""Reports as single HTML files, which need no server, no script and no other file."""

from collections import defaultdict
from datetime import UTC, datetime
from importlib.resources import files
from typing import Any

from advisor.service.obstacles import obstacles
from advisor.service.shift_report import ShiftReport
from advisor.service.what_if import WhatIf
from advisor.settings.root import Settings
from advisor.web import plots
from advisor.web.display import Display
from advisor.web.templating import TEMPLATES

# The newest, for each well. Daily tests over years would make the file too large to open.
_TESTS_DRAWN, _TESTS_LISTED = 200, 50


def shift_report_page(settings: Settings, report: ShiftReport) -> str:
    return _file("shift_report_file.html", settings, report=report)


def what_if_page(settings: Settings, what_if: WhatIf, changes: tuple[str, ...] = ()) -> str:
    """`changes` say how it differs from the plant."""
    advice, show = what_if.recommendation, Display.of(settings.field, what_if.as_of)
    tests_of = defaultdict(list)
    for test in sorted(what_if.tests, key=lambda test: test.time, reverse=True):
        tests_of[test.well].append(test)
    remedies = {one.well: one.remedy for one in obstacles(settings, advice, what_if.calibration)}
    wells = []
    for well, model in zip(advice.wells, what_if.calibration.models, strict=True):
        tests = tests_of[well.name][:_TESTS_LISTED]
        chart = plots.well_curve(model, tests_of[well.name][:_TESTS_DRAWN], well, show)
        wells.append(
            {
                "advice": well,
                "model": model,
                "remedy": remedies.get(well.name),
                "chart": chart,
                "tests": tests,
                "stored": len(tests_of[well.name]),
            }
        )
    return _file(
        "what_if_file.html",
        settings,
        advice=advice,
        as_of=what_if.as_of,
        changes=changes,
        wells=wells,
        picture=plots.marginal_values(advice, show),
    )


def _file(template: str, settings: Settings, **context: Any) -> str:
    styles = (files("advisor.web") / "static" / "console.css").read_text(encoding="utf-8")
    # With no `url`, the templates write names in place of links.
    common = {"settings": settings, "show": Display.of(settings.field, datetime.now(UTC)), "url": None}
    return TEMPLATES.get_template(template).render(common | context, styles=styles)
