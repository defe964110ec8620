"""Signing in and out, and changing one's own password."""

import re
import secrets

from fastapi import APIRouter, Response

from advisor.approval.accounts import SHORTEST_PASSWORD, SignInFailed
from advisor.field.errors import InputError
from advisor.web.access import Anyone, Viewer
from advisor.web.problems import status_of
from advisor.web.render import bare_page, page
from advisor.web.request import WebRequest, redirect

router = APIRouter()


def _local(path: str) -> str:
    """A link to the sign-in page must not be able to lead on to another site."""
    return path if re.fullmatch(r"/(?:[a-z][!-\[\]-~]*)?", path) else "/"


def _form(request: WebRequest, next_page: str, problem: str | None, status: int = 200) -> Response:
    any_accounts = request.accounts.any_accounts()
    response = bare_page(
        request, "sign_in.html", status, next=_local(next_page), problem=problem, any_accounts=any_accounts
    )
    return request.set_cookie(response, request.secret)


@router.get("/sign-in")
def sign_in_form(request: Anyone, next: str = "/", lapsed: bool = False) -> Response:
    return _form(request, next, "You were not signed in, so nothing was done." if lapsed else None)


@router.post("/sign-in")
def sign_in(request: Anyone) -> Response:
    try:
        secret = request.accounts.sign_in(
            request.text("name").strip(), request.text("password"), request.now, request.address
        )
    except SignInFailed as error:
        return _form(request, request.text("next"), str(error), status_of(error))
    request.accounts.sign_out(request.secret)
    return request.set_cookie(redirect(_local(request.text("next"))), secret)


@router.post("/sign-out")
def sign_out(request: Anyone) -> Response:
    request.accounts.sign_out(request.secret)
    return request.set_cookie(redirect("/"), secrets.token_urlsafe(32))


@router.get("/account")
def account(request: Viewer) -> Response:
    return page(request, "account.html", problem=None, shortest=SHORTEST_PASSWORD)


@router.post("/account")
def change_password(request: Viewer) -> Response:
    try:
        if request.text("new") != request.text("again"):
            raise InputError("the two new passwords differ")
        request.accounts.change_own_password(
            request.who.name, request.text("old"), request.text("new"), request.now, request.address
        )
    except (InputError, SignInFailed) as error:
        return page(request, "account.html", status_of(error), problem=str(error), shortest=SHORTEST_PASSWORD)
    return redirect("/sign-in")
