from types import SimpleNamespace

import pytest
import tomli_w
from cryptography.hazmat.primitives.serialization import Encoding

from advisor.daemon.cycles import CycleRunner
from advisor.daemon.reload import console_certificate_ends, reload_settings
from advisor.service.runtime import Runtime
from advisor.settings.load import load_settings
from advisor.store.store import open_store
from tests.support.daemons import daemon_document
from tests.support.opcua_secured import identity


def issue_certificate(folder, days):
    issued = identity("console", days=(-1, days))
    issued.save(folder, "console")
    (folder / "console.pem").write_bytes(issued.certificate.public_bytes(Encoding.PEM))


@pytest.fixture
def reload(tmp_path):
    """Reloads a console that serves TLS, and returns its health."""
    issue_certificate(tmp_path, 10)
    config, web = tmp_path / "advisor.toml", {"tls_certificate": "console.pem", "tls_key": "console.key"}
    config.write_text(tomli_w.dumps(daemon_document("opc.tcp://127.0.0.1:4840", web=web)))
    settings = load_settings(config)
    with open_store(settings) as store:
        runtime = Runtime(settings, store)
        runtime.console_certificate_ends = console_certificate_ends(settings.web)

        def reload():
            reload_settings(config, runtime, CycleRunner(runtime), SimpleNamespace(follow=lambda _: None))
            return " ".join(runtime.health().problems)

        yield reload


def test_a_renewed_certificate_of_the_console_asks_for_a_restart(reload, tmp_path):
    assert "restart" not in reload()
    issue_certificate(tmp_path, 400)
    assert "needs a restart to follow the console's new certificate" in reload()


def test_a_key_that_a_restart_could_not_use_is_refused(reload, tmp_path):
    identity("another").save(tmp_path, "console")
    assert "not reloaded: web: cannot use" in reload()
