"""Signing in and out, and changing one's own password."""

import re
import secrets

from fastapi import APIRouter, Response

from advisor.approval.accounts import SHORTEST_PASSWORD, SignInFailed
from advisor.field.errors import InputError
from advisor.web.access import Anyone, Viewer
from advisor.web.problems import status_of
from advisor.web.render import bare_page, page
from advisor.web.visit import Visit, see

router = APIRouter()


def _local(path: str) -> str:
    """A link to the sign-in page must not be able to lead on to another site."""
    return path if re.fullmatch(r"/(?:[a-z][!-\[\]-~]*)?", path) else "/"


def _form(visit: Visit, next_page: str, problem: str | None, status: int = 200) -> Response:
    any_accounts = visit.accounts.any_accounts()
    response = bare_page(
        visit, "sign_in.html", status, next=_local(next_page), problem=problem, any_accounts=any_accounts
    )
    return visit.set_cookie(response, visit.secret)


@router.get("/sign-in")
def sign_in_form(visit: Anyone, next: str = "/", lapsed: bool = False) -> Response:
    return _form(visit, next, "You were not signed in, so nothing was done." if lapsed else None)


@router.post("/sign-in")
def sign_in(visit: Anyone) -> Response:
    try:
        secret = visit.accounts.sign_in(
            visit.text("name").strip(), visit.text("password"), visit.now, visit.address
        )
    except SignInFailed as error:
        return _form(visit, visit.text("next"), str(error), status_of(error))
    visit.accounts.sign_out(visit.secret)
    return visit.set_cookie(see(_local(visit.text("next"))), secret)


@router.post("/sign-out")
def sign_out(visit: Anyone) -> Response:
    visit.accounts.sign_out(visit.secret)
    return visit.set_cookie(see("/"), secrets.token_urlsafe(32))


@router.get("/account")
def account(visit: Viewer) -> Response:
    return page(visit, "account.html", problem=None, shortest=SHORTEST_PASSWORD)


@router.post("/account")
def change_password(visit: Viewer) -> Response:
    try:
        if visit.text("new") != visit.text("again"):
            raise InputError("the two new passwords differ")
        visit.accounts.change_own_password(
            visit.who.name, visit.text("old"), visit.text("new"), visit.now, visit.address
        )
    except (InputError, SignInFailed) as error:
        return page(visit, "account.html", status_of(error), problem=str(error), shortest=SHORTEST_PASSWORD)
    return see("/sign-in")
