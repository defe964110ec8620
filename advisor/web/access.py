"""Who may use a route. Each takes its request through one of the types at the end, which also check forms."""

import hmac
from collections.abc import AsyncIterator, Callable
from typing import Annotated, Any

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from advisor.approval.roles import Forbidden
from advisor.settings.root import MAX_WELLS
from advisor.store.users import Role
from advisor.web.request import NotSignedIn, WebRequest

_BEARER = HTTPBearer(auto_error=False, scheme_name="token", description="From `advisor token add`.")


def _anyone(http: Request) -> WebRequest:
    request = http.state.request = WebRequest(http)
    request.user = request.accounts.session(request.secret, request.now, touch=not request.is_refresh)
    return request


def _viewer_or_guest(http: Request) -> WebRequest:
    request = _anyone(http)
    if request.user is None and not request.settings.web.view_without_sign_in:
        raise NotSignedIn
    return request


def _with_role(role: Role) -> Callable[[Request], WebRequest]:
    def identify(http: Request) -> WebRequest:
        request = _anyone(http)
        if not request.who.may_act_as(role):
            raise Forbidden(f"this needs an {role}, and {request.who.name} has the role {request.who.role}")
        return request

    return identify


def _api_reader(
    http: Request, bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]
) -> WebRequest:
    """Tokens are looked at here alone, so they open no page and no form."""
    if bearer is None:
        return _with_role(Role.VIEWER)(http)
    request = WebRequest(http)
    request.user = request.accounts.token(bearer.credentials)
    if request.user is None:
        raise NotSignedIn
    return request


def _with_form(identify: Callable[[Request], WebRequest]) -> Any:
    """The body is read only once the visitor is known to be allowed."""

    async def admit(request: Annotated[WebRequest, Depends(identify)]) -> AsyncIterator[WebRequest]:
        if request.http.method != "POST":
            yield request
            return
        async with request.http.form(max_files=1, max_fields=MAX_WELLS + 100) as request.form:
            from_elsewhere = request.http.headers.get("sec-fetch-site") in ("cross-site", "same-site")
            given = request.text("csrf").encode(errors="replace")
            if from_elsewhere or not hmac.compare_digest(given, request.csrf.encode()):
                raise Forbidden("this form is out of date, or came from another site: open the page again")
            yield request

    return Depends(admit)


Anyone = Annotated[WebRequest, _with_form(_anyone)]
# A viewer or, where the settings allow it, a wall screen.
ViewerOrGuest = Annotated[WebRequest, _with_form(_viewer_or_guest)]
Viewer = Annotated[WebRequest, _with_form(_with_role(Role.VIEWER))]
Operator = Annotated[WebRequest, _with_form(_with_role(Role.OPERATOR))]
Engineer = Annotated[WebRequest, _with_form(_with_role(Role.ENGINEER))]
ApiReader = Annotated[WebRequest, Depends(_api_reader)]
