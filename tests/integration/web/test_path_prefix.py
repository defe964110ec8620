"""The console under `web.path_prefix`, behind a real nginx."""

import re
import shutil
import ssl
import subprocess
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest

import advisor.web
from advisor.field.errors import InputError
from advisor.settings.load import parse_settings
from tests.integration.web.test_server import make_certificate
from tests.support.console import Page, Visitor, console_document, running_console
from tests.support.waiting import free_port, listens, wait_for

PREFIX = "/plant/gaslift"
NGINX = """
daemon off; master_process off; pid nginx.pid; error_log stderr;
events {{}}
http {{
  access_log off;
  client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
  server {{
    listen 127.0.0.1:{port} ssl;
    ssl_certificate {tls_certificate}; ssl_certificate_key {tls_key};
    location / {{ return 418; }}
    location {prefix}/ {{
      proxy_pass {upstream};
      proxy_set_header Host $http_host;
      proxy_set_header X-Forwarded-For $remote_addr;
      proxy_set_header X-Forwarded-Proto $scheme;
    }}
  }}
}}
"""


@contextmanager
def behind_nginx(folder, upstream):
    program = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
    if program is None:
        pytest.skip("nginx is not installed")
    port, tls = free_port(), make_certificate(folder)
    (folder / "nginx.conf").write_text(NGINX.format(port=port, prefix=PREFIX, upstream=upstream, **tls))
    trust = ssl.create_default_context(cafile=tls["tls_certificate"])

    with subprocess.Popen([program, "-e", "stderr", "-p", folder, "-c", "nginx.conf"]) as nginx:
        try:
            wait_for(lambda: listens(port), "nginx to listen")
            url = f"https://127.0.0.1:{port}{PREFIX}"
            with httpx.Client(base_url=url, verify=trust, trust_env=False, timeout=120) as client:
                yield Visitor(client)
        finally:
            nginx.terminate()


@pytest.fixture
def console(tmp_path):
    web = {"path_prefix": PREFIX, "trusted_proxies": ["127.0.0.1"]}
    with running_console(tmp_path, console_document(web=web, advice={})) as console:
        console.add_past_tests()
        console.cycle()
        yield console


def addresses_on(page):
    return {
        (name, value)
        for _, attrs in page.elements
        for name, value in attrs.items()
        if (name in ("href", "src", "action") or name.endswith("-url")) and value and value[0] != "#"
    }


@pytest.mark.parametrize("cut", ["", "/"], ids=["prefix passed on", "prefix cut off"])
def test_every_link_form_and_redirect_stays_under_the_prefix(console, tmp_path, cut):
    with behind_nginx(tmp_path, console.url.removesuffix(PREFIX) + cut) as engineer:
        assert engineer.get("/wells").headers["location"] == f"{PREFIX}/sign-in?next=%2Fwells"
        signed_in = engineer.sign_in(console.add_user("engineer"), next="/wells")
        assert signed_in.headers["location"] == f"{PREFIX}/wells"
        assert re.fullmatch(f"__Secure-.*; Path={PREFIX};.*Secure", signed_in.headers["set-cookie"])

        seen, waiting = {"/"}, ["/"]
        while waiting:
            response = engineer.get(path := waiting.pop())
            assert response.status_code == 200, path
            is_page = "text/html" in response.headers["content-type"]
            for name, address in addresses_on(Page(response.text)) if is_page else ():
                assert address.startswith(f"{PREFIX}/"), (path, address)
                if name != "action" and (found := address.removeprefix(PREFIX)) not in seen:
                    seen.add(found)
                    waiting.append(found)
        assert seen >= {"/static/console.css", "/live", "/well?name=W1", "/tests/upload", "/audit.csv"}

        assert engineer.approve(1).headers["location"] == f"{PREFIX}/recommendations/1"
        assert engineer.api("/recommendations/1")["status"] == "approved"
        assert engineer.api("/openapi.json")["servers"] == [{"url": PREFIX}]
        assert "no recommendation 9" in engineer.get("/api/v1/recommendations/9").json()["error"]
        assert engineer.get("/wells/", follow_redirects=True).url.path == f"{PREFIX}/wells"


def test_a_monitor_needs_no_prefix_and_the_bare_prefix_is_the_first_page(console):
    root, client = console.url.removesuffix(PREFIX), console.visitor("viewer")
    for path in ("/healthz", "/readyz", "/metrics"):
        assert [client.get(base + path).status_code for base in (root, console.url)] == [200, 200]
    assert "Predicted gain" in Page.of(client.get(console.url))
    assert client.get(f"{console.url}x/wells").status_code == 404


def test_no_template_writes_an_address_without_the_prefix():
    """The walk above cannot reach a link that only a rare state shows."""
    templates = list((Path(advisor.web.__file__).parent / "templates").glob("*.html"))
    bare = re.compile(r'(?:href|src|action)="(?:/|\{\{ (?!url\())')
    assert templates
    assert [template.name for template in templates if bare.search(template.read_text())] == []


def test_a_prefix_is_a_plain_path(tmp_path):
    def prefix(given):
        return parse_settings(console_document(web={"path_prefix": given}), tmp_path).web.path_prefix

    assert [prefix(given) for given in ("/", "", "gaslift", "/a/b/")] == ["", "", "/gaslift", "/a/b"]
    for given in ("//elsewhere.example", "/a b", "/a?b", "/..", "/a;b", "https://plant.example/a"):
        with pytest.raises(InputError, match=r"web\.path_prefix: write a path"):
            prefix(given)
