"""Who may use a route. Each takes its Visit through one of the types at the end, which also check forms."""

import hmac
from collections.abc import AsyncIterator, Callable
from typing import Annotated, Any

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from advisor.approval.roles import Forbidden
from advisor.settings.root import MAX_WELLS
from advisor.store.users import Role
from advisor.web.visit import NotSignedIn, Visit

_BEARER = HTTPBearer(auto_error=False, scheme_name="token", description="From `advisor token add`.")


def _anyone(request: Request) -> Visit:
    visit = request.state.visit = Visit(request)
    visit.user = visit.accounts.session(visit.secret, visit.now, touch=not visit.is_refresh)
    return visit


def _onlooker(request: Request) -> Visit:
    visit = _anyone(request)
    if visit.user is None and not visit.settings.web.view_without_sign_in:
        raise NotSignedIn
    return visit


def _with_role(role: Role) -> Callable[[Request], Visit]:
    def identify(request: Request) -> Visit:
        visit = _anyone(request)
        if not visit.who.may_act_as(role):
            raise Forbidden(f"this needs an {role}, and {visit.who.name} has the role {visit.who.role}")
        return visit

    return identify


def _api_reader(
    request: Request, bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]
) -> Visit:
    """Tokens are looked at here alone, so they open no page and no form."""
    if bearer is None:
        return _with_role(Role.VIEWER)(request)
    visit = Visit(request)
    visit.user = visit.accounts.token(bearer.credentials)
    if visit.user is None:
        raise NotSignedIn
    return visit


def _with_form(identify: Callable[[Request], Visit]) -> Any:
    """The body is read only once the visitor is known to be allowed."""

    async def admit(visit: Annotated[Visit, Depends(identify)]) -> AsyncIterator[Visit]:
        if visit.request.method != "POST":
            yield visit
            return
        async with visit.request.form(max_files=1, max_fields=MAX_WELLS + 100) as visit.form:
            from_elsewhere = visit.request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
            given = visit.text("csrf").encode(errors="replace")
            if from_elsewhere or not hmac.compare_digest(given, visit.csrf.encode()):
                raise Forbidden("this form is out of date, or came from another site: open the page again")
            yield visit

    return Depends(admit)


Anyone = Annotated[Visit, _with_form(_anyone)]
# A viewer or, where the settings allow it, a wall screen.
Onlooker = Annotated[Visit, _with_form(_onlooker)]
Viewer = Annotated[Visit, _with_form(_with_role(Role.VIEWER))]
Operator = Annotated[Visit, _with_form(_with_role(Role.OPERATOR))]
Engineer = Annotated[Visit, _with_form(_with_role(Role.ENGINEER))]
ApiReader = Annotated[Visit, Depends(_api_reader)]
