"""What holds for every request: safe headers on the way out, and a bounded body on the way in."""

from collections.abc import Mapping

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# Room for a form that names every well of the largest field.
MAX_FORM_BYTES = 4_000_000

SAFE_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    # The Back button must never show old advice as if it were live.
    "Cache-Control": "no-store",
}


class Guard:
    def __init__(self, app: ASGIApp, upload_bytes: Mapping[str, int]) -> None:
        """`upload_bytes` names the paths that take a file, each with the largest."""
        self._app = app
        self._upload_bytes = upload_bytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(SAFE_HEADERS)
                if scope["path"].startswith("/static/"):
                    headers["Cache-Control"] = "no-cache"
            await send(message)

        app = self._refusal(scope) or self._app
        await app(scope, receive, send_safely)

    def _refusal(self, scope: Scope) -> ASGIApp | None:
        headers = Headers(scope=scope)
        if "\0" in scope["path"] or b"%00" in scope["query_string"]:
            return PlainTextResponse("An address holds no NUL character.", 400)
        if "transfer-encoding" in headers:
            return PlainTextResponse("A request with a body must state its Content-Length.", 411)
        file_bytes = self._upload_bytes.get(scope["path"], 0)
        if int(headers.get("content-length", 0)) > file_bytes + MAX_FORM_BYTES:
            limit_mb = (file_bytes or MAX_FORM_BYTES) / 1e6
            return PlainTextResponse(
                f"This is larger than the limit of {limit_mb:.0f} MB. Nothing was stored.", 413
            )
        return None
