"""Listening, TLS, headers, probes, and a database that goes away."""

import socket
import ssl
import time
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from advisor.field.errors import InputError, Refusal
from advisor.settings.web import WebSettings
from advisor.web.guard import SAFE_HEADERS
from advisor.web.server import WebServer, tls_context
from tests.support.console import Page, console_document, running_console
from tests.support.postgres import running_postgres


def make_certificate(folder, stem="console", password=None):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=made-up")
    certificate = (
        x509.CertificateBuilder(
            name, name, key.public_key(), 1, now - timedelta(days=1), now + timedelta(days=1)
        )
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), critical=False)
        .sign(key, hashes.SHA256())
    )
    lock = serialization.BestAvailableEncryption(password) if password else serialization.NoEncryption()
    pem = serialization.Encoding.PEM
    (folder / f"{stem}.crt").write_bytes(certificate.public_bytes(pem))
    (folder / f"{stem}.key").write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, lock))
    return {"tls_certificate": str(folder / f"{stem}.crt"), "tls_key": str(folder / f"{stem}.key")}


def test_tls_serves_the_console_with_a_secure_cookie(tmp_path, monkeypatch):
    monkeypatch.setenv("KEY_PASSWORD", "made up")
    web = make_certificate(tmp_path, password=b"made up") | {"tls_key_password": {"env": "KEY_PASSWORD"}}
    with running_console(tmp_path, console_document(web=web)) as console:
        assert console.url.startswith("https://127.0.0.1:")
        visitor = console.visitor(verify=ssl.create_default_context(cafile=web["tls_certificate"]))
        cookie = visitor.sign_in(console.add_user("viewer")).headers["set-cookie"]
        assert cookie.startswith("__Host-")
        assert cookie.endswith("Secure")
        assert "No advice yet" in visitor.page("/")


def test_unusable_tls_files_name_the_cause(tmp_path):
    good, other = make_certificate(tmp_path), make_certificate(tmp_path, "other")
    causes = {
        "web.tls_key: cannot read": good | {"tls_key": str(tmp_path / "none")},
        "does not belong": good | {"tls_key": other["tls_key"]},
        "must be PEM": good | {"tls_certificate": good["tls_key"]},
        "tls_key_password": make_certificate(tmp_path, "locked", b"made up"),
    }
    for cause, files in causes.items():
        with pytest.raises(InputError, match=cause):
            tls_context(WebSettings(**files))


def test_a_busy_port_is_refused_and_a_stopped_server_frees_it(console):
    taken = WebSettings(listen=console.url.removeprefix("http://"))
    with pytest.raises(Refusal, match=f"cannot listen on {taken.listen}: Address already in use"):
        WebServer(console.app, taken)
    console.visitor().get("/healthz")
    console.server.stop()
    WebServer(console.app, taken).stop()
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection((taken.host, taken.port))


def test_every_answer_has_the_safe_headers_even_after_a_bug(console, monkeypatch):
    monkeypatch.setattr(console.runtime, "proofs", lambda: 1 / 0)
    viewer = console.visitor("viewer")
    for path in ("/", "/sign-in", "/nowhere", "/static/console.js", "/api/v1/field", "/audit.csv", "/proof"):
        response = viewer.get(path)
        expected = SAFE_HEADERS | ({"Cache-Control": "no-cache"} if "static" in path else {})
        assert {name: response.headers.get(name) for name in expected} == expected, path
    page = Page.of(response, 500)
    assert "a fault in the advisor" in page
    assert "division" not in page


def test_the_probes_follow_the_cycles_and_the_daemon(console):
    monitor = console.visitor()

    def statuses():
        return [monitor.get(path).status_code for path in ("/healthz", "/readyz")]

    assert statuses() == [200, 503]
    console.cycle()
    assert statuses() == [200, 200]
    metrics = monitor.get("/metrics")
    assert metrics.headers["content-type"].startswith("text/plain")
    assert "\nadvisor_" in metrics.text
    console.wait(hours=2)
    assert monitor.get("/readyz").json()["reason"] == "no cycle has succeeded lately"
    console.runtime.last_turn_s = time.monotonic() - 1000
    assert statuses() == [503, 503]


def test_a_lost_database_gives_a_clear_page_and_the_console_recovers(tmp_path):
    with (
        running_postgres() as postgres,
        running_console(tmp_path, console_document(database={"url": postgres.new_database()})) as console,
    ):
        entry, operator = console.cycle(), console.visitor("operator")
        csrf = operator.csrf()
        postgres.stop()
        for path in ("/", "/sign-in", "/wells", "/audit.csv"):
            assert "The database cannot be reached" in Page.of(operator.get(path), 503)
        rejection = operator.client.post(
            f"/recommendations/{entry.id}/reject", data={"csrf": csrf, "reason": "x"}
        )
        assert "record no decision" in Page.of(rejection, 503)
        assert "database" in operator.get("/api/v1/wells").json()["error"]
        assert [operator.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]
        postgres.start()
        assert "Review and approve" in operator.page("/")


def test_a_garbled_request_is_refused_without_a_fault(console):
    visitor = console.visitor()
    bodies = {
        "multipart/form-data": b"no boundary",
        "multipart/form-data; boundary=x": b"--x\r\nnot a header\r\n\r\n",
        "application/x-www-form-urlencoded": b"csrf=%ff%00&name=\xff",
        "application/json": b"{}",
    }
    for kind, body in bodies.items():
        response = visitor.client.post("/sign-in", content=body, headers={"Content-Type": kind})
        assert response.status_code in (400, 403), kind
    visitor.get("/sign-in")
    [name] = visitor.client.cookies
    assert visitor.get("/sign-in", headers={"Cookie": f'{name}="\\012\\000"'}).status_code == 200
