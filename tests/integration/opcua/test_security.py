import logging
import stat
from datetime import UTC, datetime, timedelta

import pytest

from advisor.plant.certificates import certificate_expiries, create_client_certificate
from advisor.plant.errors import PlantUnavailable
from advisor.plant.historian import Historian
from tests.support.opcua_scripted import NOW
from tests.support.opcua_secured import PASSWORD, SecuredServer, identity, revocation_list
from tests.support.opcua_servers import plant_settings, well

AUTHORITY = identity("authority", is_authority=True)
LOGIN = {"user": "advisor", "password": {"env": "PLANT_PASSWORD"}}


def serving(own, policies=("Basic256Sha256_SignAndEncrypt",), **options):
    server = SecuredServer(own, policies, **options)
    server.add("W1.SP", 400.0)
    return server


@pytest.fixture(scope="module")
def secured():
    policies = (
        "Basic256Sha256_SignAndEncrypt",
        "Aes256Sha256RsaPss_SignAndEncrypt",
        "Aes128Sha256RsaOaep_Sign",
    )
    with serving(identity("server", issuer=AUTHORITY), (*policies, "NoSecurity"), anonymous=False) as server:
        yield server


@pytest.fixture
def connect(tmp_path, secured, monkeypatch):
    """Reads a setpoint with the default security, the usual login and a client certificate in place."""
    monkeypatch.setenv("PLANT_PASSWORD", PASSWORD)
    identity("client").save(tmp_path / "pki", "client")
    secured.logins.clear()

    def read(server=secured, login=LOGIN, **historian):
        historian = {"security": "sign-and-encrypt"} | login | historian
        return (
            Historian(plant_settings(tmp_path, server.url, [well("W1")], historian))
            .snapshot(NOW)
            .wells[0]
            .setpoint
        )

    return read


@pytest.fixture
def trusted(tmp_path, secured):
    return secured.own.save(tmp_path / "pki/trusted", "server")


@pytest.mark.parametrize("security", ["sign-and-encrypt", "sign", "none"])
def test_a_trusted_server_is_read_and_the_password_stays_out_of_the_log(connect, trusted, caplog, security):
    with caplog.at_level(logging.DEBUG):
        assert connect(security=security) == 400
    assert "made-up" not in caplog.text


@pytest.mark.parametrize("security", ["sign-and-encrypt", "none"])
def test_with_no_pin_and_no_trust_store_no_server_gets_the_password(connect, secured, security):
    with pytest.raises(PlantUnavailable, match=r"is not trusted.*advisor cert trust"):
        connect(security=security)
    assert secured.logins == []


def test_a_pin_admits_that_certificate_alone(connect, secured, tmp_path, trusted):
    assert connect(server_certificate=str(trusted)) == 400
    wrong = identity("other").save(tmp_path, "other")
    with pytest.raises(PlantUnavailable, match=r"is not the one pinned in .*other.der"):
        connect(server_certificate=str(wrong))


def test_an_authority_vouches_for_a_server_until_it_revokes_it(connect, secured, tmp_path):
    AUTHORITY.save(tmp_path / "store", "authority")
    assert connect(trust_store="store") == 400
    (tmp_path / "store/list.crl").write_bytes(revocation_list(AUTHORITY, secured.own))
    with pytest.raises(PlantUnavailable, match="revoked"):
        connect(trust_store="store")


@pytest.mark.parametrize("expired_name", ["a", "z"])
def test_a_renewed_authority_vouches_whatever_the_order_of_the_files(connect, tmp_path, expired_name):
    identity("authority", days=(-30, -1), is_authority=True).save(tmp_path / "store", expired_name)
    with pytest.raises(PlantUnavailable, match=r"its issuer .* expired"):
        connect(trust_store="store")
    AUTHORITY.save(tmp_path / "store", "m")
    assert connect(trust_store="store") == 400


def test_an_expired_server_certificate_is_named_even_when_pinned(connect, tmp_path):
    expired = identity("server", days=(-30, -1))
    with serving(expired) as server:
        with pytest.raises(PlantUnavailable, match="the server's certificate expired on"):
            connect(server, server_certificate=str(expired.save(tmp_path, "pin")))
        with pytest.raises(
            PlantUnavailable, match='does not offer security "none"; it offers "sign-and-encrypt"'
        ):
            connect(server, security="none")
        assert server.logins == []


def test_a_password_is_not_sent_in_clear_nor_security_lowered(connect):
    with serving(None, ["NoSecurity"]) as server:
        with pytest.raises(PlantUnavailable, match="would travel in clear"):
            connect(server, security="none")
        with pytest.raises(
            PlantUnavailable, match='does not offer security "sign-and-encrypt"; it offers "none"'
        ):
            connect(server)
        assert server.logins == []


def test_login_faults_are_named(connect, trusted, monkeypatch):
    with pytest.raises(PlantUnavailable, match="no anonymous login, only certificate or user name"):
        connect(login={})
    monkeypatch.setenv("PLANT_PASSWORD", "wrong")
    with pytest.raises(PlantUnavailable, match="check the user, the password"):
        connect()


def test_login_by_certificate(connect, trusted, secured, tmp_path):
    user = identity("user")
    user.save(tmp_path, "user")
    login = {"user_certificate": "user.der", "user_private_key": "user.key"}
    with pytest.raises(PlantUnavailable, match="denied"):
        connect(login=login)
    secured.user_certificate = user.der
    assert connect(login=login) == 400


def test_a_server_that_distrusts_the_client_says_so(connect, trusted, secured, monkeypatch):
    monkeypatch.setattr(secured, "trusts_clients", False)
    with pytest.raises(PlantUnavailable, match="does not trust the client certificate"):
        connect()


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda pki: identity("client", days=(-30, -1)).save(pki, "client"), "client.der expired on"),
        (lambda pki: identity("client", days=(1, 2)).save(pki, "client"), "not valid until"),
        (lambda pki: (pki / "client.der").write_bytes(identity("other").der), "does not belong to"),
        (lambda pki: (pki / "client.der").write_bytes(b""), "not a certificate"),
        (lambda pki: (pki / "client.key").write_text("hello"), "not an unencrypted PEM or DER key"),
        (lambda pki: (pki / "client.key").unlink(), "client.key cannot be read"),
        (lambda pki: (pki / "client.der").unlink(), "advisor cert create"),
    ],
)
def test_faults_of_the_client_certificate_are_named(connect, trusted, tmp_path, damage, cause):
    damage(tmp_path / "pki")
    with pytest.raises(PlantUnavailable, match=cause):
        connect()


def test_expiry_dates_come_from_the_files(tmp_path):
    settings = plant_settings(tmp_path, "opc.tcp://127.0.0.1:1", [well("W1")], {"security": "sign"})
    assert certificate_expiries(settings) == {}
    create_client_certificate(settings, "historian", timedelta(days=1000), replace=False)
    identity("server", days=(-9, -1)).save(tmp_path / "pki/trusted", "old")
    identity("server", days=(-1, 50)).save(tmp_path / "pki/trusted", "renewed")
    days = {name: (end - datetime.now(UTC)).days for name, end in certificate_expiries(settings).items()}
    assert days == {"historian.client": 999, "historian.server": 49}
    assert stat.S_IMODE((tmp_path / "pki/client.key").stat().st_mode) == 0o600
