"""Turns a template and a Visit into a page. Every value is escaped."""

from typing import Any
from urllib.parse import urlencode

import jinja2
from starlette.responses import HTMLResponse

from advisor.web import display
from advisor.web.alerts import alerts
from advisor.web.visit import Visit

_FILTERS = "amount count decimals limit_name sentence setpoint signed span tightest_first whole words"
_NAVIGATION = (
    ("/", "Now"),
    ("/wells", "Wells"),
    ("/trips", "Trips"),
    ("/routing", "Routing"),
    ("/tests", "Well tests"),
    ("/proof", "Proof"),
    ("/recommendations", "History"),
    ("/audit", "Audit"),
    ("/health", "Health"),
)


def link(path: str, /, **query: object) -> str:
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path


def sign_in_link(visit: Visit) -> str:
    """Leads back to this page. A form is never sent again."""
    scope = visit.request.scope
    here = f"{scope['path']}?{scope['query_string'].decode('latin-1')}".rstrip("?")
    return link("/sign-in", next=here if scope["method"] == "GET" and here != "/" else None)


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("advisor.web"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters |= {name: getattr(display, name) for name in _FILTERS.split()}
    environment.tests["over"] = display.is_over
    environment.globals["link"] = link
    return environment


_TEMPLATES = _environment()


def bare_page(visit: Visit, template: str, status: int = 200, /, **context: Any) -> HTMLResponse:
    """Touches no database, and tells nothing of the plant."""
    settings = visit.settings
    hidden = set() if any(well.routes for well in settings.wells) else {"/routing"}
    may_look = visit.user or settings.web.view_without_sign_in
    common = {
        "visit": visit,
        "settings": settings,
        "show": visit.show,
        "navigation": [(path, label) for path, label in _NAVIGATION if may_look and path not in hidden],
        "sign_in_link": sign_in_link(visit),
    }
    return HTMLResponse(_TEMPLATES.get_template(template).render(common | context), status)


def page(visit: Visit, template: str, status: int = 200, /, **context: Any) -> HTMLResponse:
    return bare_page(visit, template, status, alerts=alerts(visit), **context)
