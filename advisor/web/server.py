"""Serves the console from a thread of the daemon."""

import asyncio
import ipaddress
import logging
import socket
import ssl
import threading

import uvicorn
from starlette.types import ASGIApp

from advisor.field.errors import InputError, Refusal
from advisor.settings.web import WebSettings

log = logging.getLogger(__name__)

_GRACE_S = 5
_LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def _is_no_cancellation(record: logging.LogRecord) -> bool:
    """A stop cancels the requests that outlast its grace, and uvicorn has then said how many."""
    return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))


class WebServer:
    """Listens from the moment it is made until `stop`. Signals and logging stay the daemon's."""

    def __init__(self, app: ASGIApp, settings: WebSettings) -> None:
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            server_header=False,
            lifespan="off",
            ws="none",
            proxy_headers=bool(settings.trusted_proxies),
            forwarded_allow_ips=[str(network) for network in settings.trusted_proxies],
            timeout_graceful_shutdown=_GRACE_S,
        )
        config.load()
        logging.getLogger("uvicorn.error").addFilter(_is_no_cancellation)
        config.ssl = tls_context(settings)
        self._socket = _listen(settings)
        address, self.port = self._socket.getsockname()[:2]
        self.url = console_url(settings, _LOOPBACK.get(settings.host, settings.host), self.port)
        if not (config.ssl or settings.trusted_proxies or ipaddress.ip_address(address).is_loopback):
            log.warning(
                "the console has no TLS, so passwords cross the network in clear: set web.tls_certificate"
            )
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(
            target=self._server.run, args=([self._socket],), name="web", daemon=True
        )
        self._thread.start()

    def stop(self) -> None:
        """Lets requests in progress finish, for a few seconds."""
        self._server.should_exit = True
        self._thread.join(2 * _GRACE_S)
        self._socket.close()


def tls_context(settings: WebSettings) -> ssl.SSLContext | None:
    """None when TLS is off. Raises InputError for a certificate or key that cannot be used."""
    if settings.tls_certificate is None or settings.tls_key is None:
        return None
    for key, path in (("tls_certificate", settings.tls_certificate), ("tls_key", settings.tls_key)):
        try:
            path.open("rb").close()
        except OSError as error:
            raise InputError(f"web.{key}: cannot read {path}: {error.strerror}") from error
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    # Never None: OpenSSL would then ask for the password on the terminal.
    password = settings.tls_key_password.reveal() if settings.tls_key_password else ""
    try:
        context.load_cert_chain(settings.tls_certificate, settings.tls_key, password)
    except ssl.SSLError as error:
        cause = (
            "the key does not belong to the certificate"
            if error.reason == "KEY_VALUES_MISMATCH"
            else "both must be PEM files, and an encrypted key needs the right web.tls_key_password"
        )
        raise InputError(
            f"web: cannot use {settings.tls_certificate} with {settings.tls_key}: {cause}"
        ) from error
    return context


def _listen(settings: WebSettings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family, backlog=512)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise Refusal(f"the console cannot listen on {settings.listen}: {cause}. See web.listen.") from error
    # Accepted sockets inherit this; without it a reply's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def console_url(settings: WebSettings, host: str, port: int) -> str:
    scheme = "https" if settings.tls_certificate else "http"
    return f"{scheme}://{f'[{host}]' if ':' in host else host}:{port}{settings.path_prefix}"
