"""Turns a template and a WebRequest into a page. Every value is escaped."""

from typing import Any
from urllib.parse import urlencode

import jinja2
from starlette.responses import HTMLResponse

from advisor.web import display
from advisor.web.alerts import alerts
from advisor.web.request import WebRequest

_FILTERS = "amount count decimals limit_name sentence setpoint signed span tightest_first whole words"
_NAVIGATION = (
    ("/", "Now"),
    ("/wells", "Wells"),
    ("/trends", "Trends"),
    ("/trips", "Trips"),
    ("/routing", "Routing"),
    ("/tests", "Well tests"),
    ("/proof", "Proof"),
    ("/recommendations", "History"),
    ("/audit", "Audit"),
    ("/health", "Health"),
)


def link(path: str, /, **query: object) -> str:
    """Without `web.path_prefix`, which a template's `url` and every redirect add."""
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path


def sign_in_link(request: WebRequest) -> str:
    """Leads back to this page. A form is never sent again."""
    scope = request.http.scope
    here = f"{request.path}?{scope['query_string'].decode('latin-1')}".rstrip("?")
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


def bare_page(request: WebRequest, template: str, status: int = 200, /, **context: Any) -> HTMLResponse:
    """Touches no database, and tells nothing of the plant."""
    settings = request.settings
    hidden = set() if any(well.routes for well in settings.wells) else {"/routing"}
    may_look = request.user or settings.web.view_without_sign_in
    common = {
        "request": request,
        "url": lambda path, /, **query: settings.web.path_prefix + link(path, **query),
        "settings": settings,
        "show": request.show,
        "navigation": [(path, label) for path, label in _NAVIGATION if may_look and path not in hidden],
        "sign_in_link": sign_in_link(request),
    }
    return HTMLResponse(_TEMPLATES.get_template(template).render(common | context), status)


def page(request: WebRequest, template: str, status: int = 200, /, **context: Any) -> HTMLResponse:
    return bare_page(request, template, status, alerts=alerts(request), **context)
