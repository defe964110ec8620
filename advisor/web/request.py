"""One request: who makes it, under which settings, and at what moment."""

import hashlib
import hmac
import re
import secrets
from datetime import datetime

from starlette.datastructures import FormData
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from advisor.approval.accounts import Accounts
from advisor.approval.operator_actions import OperatorActions
from advisor.approval.roles import Principal
from advisor.field.errors import InputError
from advisor.service.runtime import Runtime
from advisor.settings.root import Settings
from advisor.store.store import Store
from advisor.store.users import Role
from advisor.web.display import Display


class NotSignedIn(Exception):
    pass


class WebRequest:
    """Making one touches no database, so that an error page can have one too."""

    def __init__(self, http: Request) -> None:
        self.http = http
        self.runtime: Runtime = http.app.state.runtime
        self.settings: Settings = self.runtime.settings
        self.store: Store = self.runtime.store
        self.now: datetime = self.runtime.now()
        self.show = Display.of(self.settings.field, self.now)
        self.user: Principal | None = None
        self.form = FormData()
        # Before a sign-in the cookie holds a random value, which only ties the sign-in form to this browser.
        cookie = http.cookies.get(self._cookie_name, "")
        self.secret = (
            cookie if re.fullmatch(r"[\w-]{32,100}", cookie, re.ASCII) else secrets.token_urlsafe(32)
        )

    @property
    def accounts(self) -> Accounts:
        return Accounts(self.store, self.settings.web.session_for, self.settings.web.session_idle)

    @property
    def actions(self) -> OperatorActions:
        return OperatorActions(self.store, self.settings)

    @property
    def who(self) -> Principal:
        if self.user is None:
            raise NotSignedIn
        return self.user

    @property
    def path(self) -> str:
        """Without the prefix."""
        return str(self.http.scope["path"]).removeprefix(self.settings.web.path_prefix)

    @property
    def address(self) -> str:
        return self.http.client.host if self.http.client else "unknown"

    @property
    def is_refresh(self) -> bool:
        return "x-live-refresh" in self.http.headers

    @property
    def csrf(self) -> str:
        """Only a page served to the cookie's holder can know this, and it does not give the cookie away."""
        return hmac.new(self.secret.encode(), b"form", hashlib.sha256).hexdigest()

    def may(self, role: str) -> bool:
        return self.user is not None and self.user.may_act_as(Role(role))

    def texts(self, name: str) -> list[str]:
        values = [value for value in self.form.getlist(name) if isinstance(value, str)]
        if any("\0" in value for value in values):
            raise InputError(f"{name} holds a NUL character")
        return values

    def text(self, name: str) -> str:
        return next(iter(self.texts(name)), "")

    def set_cookie(self, response: Response, secret: str) -> Response:
        path = self.settings.web.path_prefix or "/"
        response.set_cookie(
            self._cookie_name, secret, path=path, httponly=True, secure=self._uses_tls, samesite="lax"
        )
        return response

    @property
    def _uses_tls(self) -> bool:
        return bool(self.http.scope["scheme"] == "https")

    @property
    def _cookie_name(self) -> str:
        """Browsers share a host's cookies between its ports, and one server may advise several fields."""
        port = self.http.headers.get("host", "").rpartition(":")[2]
        suffix = f"_{port}" if port.isascii() and port.isdigit() else ""
        prefix = self.settings.web.path_prefix
        # Browsers keep a __Host- cookie only for the whole host.
        kind = ("__Secure-" if prefix else "__Host-") if self._uses_tls else ""
        return f"{kind}advisor_session{suffix}{prefix.replace('/', '_')}"


def redirect(path: str) -> Response:
    """The answer to a form, so that reloading the next page repeats nothing."""
    return RedirectResponse(path, status_code=303)
