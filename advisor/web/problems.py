"""Answers an error with a page, or with JSON under /api, and never with a traceback."""

import logging
from http import HTTPStatus

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response

from advisor.approval.accounts import SignInFailed, TooManyAttempts
from advisor.approval.roles import Forbidden
from advisor.field.errors import AdvisorError, InputError
from advisor.store.advice import NotFound
from advisor.store.database import DatabaseFailure
from advisor.web.guard import SAFE_HEADERS
from advisor.web.render import bare_page, sign_in_link
from advisor.web.request import NotSignedIn, WebRequest, redirect

log = logging.getLogger(__name__)

# The first match counts.
_STATUSES = (
    (TooManyAttempts, 429),
    (SignInFailed, 401),
    (Forbidden, 403),
    (NotFound, 404),
    (InputError, 400),
)
_HEADINGS = {
    400: "That was not understood",
    401: "Please sign in",
    403: "Not allowed",
    404: "Not found",
    409: "Refused",
    500: "Something went wrong",
    503: "The database cannot be reached",
}
_DATABASE_LOST = (
    "The advisor cannot use its database, so it can show no advice and record no decision. "
    "Run the plant without it and tell the administrator: the daemon's log has the cause."
)


def status_of(error: AdvisorError) -> int:
    return next((status for kind, status in _STATUSES if isinstance(error, kind)), 409)


def handle_problems(app: FastAPI) -> None:
    for kind in (
        AdvisorError,
        NotSignedIn,
        HTTPException,
        RequestValidationError,
        ClientDisconnect,
        Exception,
    ):
        app.add_exception_handler(kind, _answer)


def _explain(error: Exception) -> tuple[int, str]:
    match error:
        case DatabaseFailure():
            log.debug("console: %s", error)
            return 503, _DATABASE_LOST
        case AdvisorError():
            return status_of(error), str(error)
        case NotSignedIn():
            return 401, "sign in, or give the API a token as 'Authorization: Bearer TOKEN'"
        case RequestValidationError():
            return 400, "; ".join(f"{fault['loc'][-1]}: {fault['msg']}" for fault in error.errors())
        case HTTPException():
            return error.status_code, "there is no such page" if error.status_code == 404 else error.detail
        case ClientDisconnect():
            return 400, "the request was cut short"
    return 500, "This is a fault in the advisor. The daemon's log has the details: please report it."


def _answer(http: Request, error: Exception) -> Response:
    status, message = _explain(error)
    # The answer to a bug is sent from outside the guard.
    headers = SAFE_HEADERS | dict(getattr(error, "headers", None) or {})
    request: WebRequest = getattr(http.state, "request", None) or WebRequest(http)
    if request.path.startswith("/api/"):
        challenge = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
        return JSONResponse({"error": message}, status, headers | challenge)
    if isinstance(error, NotSignedIn) and not request.is_refresh:
        return redirect(sign_in_link(request) if http.method == "GET" else "/sign-in?lapsed=true")
    heading = _HEADINGS.get(status) or HTTPStatus(status).phrase
    response = bare_page(request, "problem.html", status, status=status, heading=heading, message=message)
    response.headers.update(headers)
    if status == 503 and http.method == "GET":
        # A wall screen has nobody to reload it.
        response.headers["Refresh"] = "10"
    return response
