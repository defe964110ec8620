"""Turns a template and a WebRequest into a page."""

from typing import Any

from starlette.responses import HTMLResponse

from advisor.web.alerts import alerts
from advisor.web.request import WebRequest
from advisor.web.templating import TEMPLATES, link

_NAVIGATION = (
    ("/", "Now"),
    ("/wells", "Wells"),
    ("/trends", "Trends"),
    ("/what-if", "What if"),
    ("/trips", "Trips"),
    ("/routing", "Routing"),
    ("/valves", "Valves"),
    ("/tests", "Well tests"),
    ("/proof", "Proof"),
    ("/recommendations", "History"),
    ("/report", "Report"),
    ("/audit", "Audit"),
    ("/health", "Health"),
)


def sign_in_link(request: WebRequest) -> str:
    """Leads back to this page. A form is never sent again."""
    scope = request.http.scope
    here = f"{request.path}?{scope['query_string'].decode('latin-1')}".rstrip("?")
    return link("/sign-in", next=here if scope["method"] == "GET" and here != "/" else None)


def bare_page(request: WebRequest, template: str, status: int = 200, /, **context: Any) -> HTMLResponse:
    """Touches no database, and tells nothing of the plant."""
    settings = request.settings
    hidden = set() if any(well.routes for well in settings.wells) else {"/routing"}
    if not any(well.completion and well.completion.valves for well in settings.wells):
        hidden.add("/valves")
    may_look = request.user or settings.web.view_without_sign_in
    common = {
        "request": request,
        "url": lambda path, /, **query: settings.web.path_prefix + link(path, **query),
        "settings": settings,
        "show": request.show,
        "navigation": [(path, label) for path, label in _NAVIGATION if may_look and path not in hidden],
        "sign_in_link": sign_in_link(request),
    }
    return HTMLResponse(TEMPLATES.get_template(template).render(common | context), status)


def page(request: WebRequest, template: str, status: int = 200, /, **context: Any) -> HTMLResponse:
    return bare_page(request, template, status, alerts=alerts(request), **context)
