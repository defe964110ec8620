"""What holds for every request: the path prefix, safe headers, and a bounded body."""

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
    def __init__(self, app: ASGIApp, prefix: str, upload_bytes: Mapping[str, int]) -> None:
        """`upload_bytes` names the paths that take a file, each with the largest."""
        self._app = app
        self._prefix = prefix
        self._upload_bytes = upload_bytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # Some proxies pass the prefix on and some cut it off; a monitor on this machine knows of none.
        prefix, path = self._prefix, scope["path"]
        if f"{path}/".startswith(f"{prefix}/"):
            path = path.removeprefix(prefix) or "/"
        scope.update(root_path=prefix, path=prefix + path)

        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(SAFE_HEADERS)
                if path.startswith("/static/"):
                    headers["Cache-Control"] = "no-cache"
                if headers.get("Location", "").startswith("/"):
                    headers["Location"] = prefix + headers["Location"]
            await send(message)

        app = self._refusal(scope, path) or self._app
        await app(scope, receive, send_safely)

    def _refusal(self, scope: Scope, path: str) -> ASGIApp | None:
        headers = Headers(scope=scope)
        if "\0" in path or b"%00" in scope["query_string"]:
            return PlainTextResponse("An address holds no NUL character.", 400)
        if "transfer-encoding" in headers:
            return PlainTextResponse("A request with a body must state its Content-Length.", 411)
        file_bytes = self._upload_bytes.get(path, 0)
        if int(headers.get("content-length", 0)) > file_bytes + MAX_FORM_BYTES:
            limit_mb = (file_bytes or MAX_FORM_BYTES) / 1e6
            return PlainTextResponse(
                f"This is larger than the limit of {limit_mb:.0f} MB. Nothing was stored.", 413
            )
        return None
