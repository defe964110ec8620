import pytest

from connectors.opcua.certificates import load_chain, parse_chain, save_certificate
from connectors.opcua.endpoint import Endpoint
from connectors.opcua.errors import CertificateError
from connectors.opcua.trust import require_trusted
from tests.support.opcua_secured import identity


def check(store, anchor, *sent):
    anchor.save(store, "anchor")
    chain = parse_chain(b"".join(one.der for one in sent), "the chain")
    require_trusted(Endpoint("opc.tcp://127.0.0.1:4840", trust_store=store), chain)


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_a_pem_file_loads_as_windows_saves_it(tmp_path, encoding):
    certificate, path = identity("server").certificate, tmp_path / "server.pem"
    save_certificate(certificate, path)
    path.write_text(path.read_text(), encoding=encoding, newline="\r\n")
    assert load_chain(path, "the certificate") == [certificate]


def test_a_chain_needs_its_intermediate(tmp_path):
    root = identity("authority", is_authority=True)
    middle = identity("other", issuer=root, is_authority=True)
    server = identity("server", issuer=middle)
    check(tmp_path, root, server, middle)
    with pytest.raises(CertificateError, match="not trusted"):
        check(tmp_path, root, server)


@pytest.mark.parametrize(
    ("anchor", "server", "cause"),
    [
        ({"is_authority": False}, {}, "not trusted"),
        ({"is_authority": True, "days": (-9, -1)}, {}, "issuer CN=authority expired"),
        ({"is_authority": True}, {"address": "127.0.0.2"}, "is for 127.0.0.2, not 127.0.0.1"),
    ],
)
def test_a_signature_alone_is_not_enough(tmp_path, anchor, server, cause):
    authority = identity("authority", **anchor)
    with pytest.raises(CertificateError, match=cause):
        check(tmp_path, authority, identity("server", issuer=authority, **server))


def test_a_server_cannot_vouch_for_itself(tmp_path):
    own = identity("other", is_authority=True)
    with pytest.raises(CertificateError, match="not trusted"):
        check(tmp_path, identity("authority", is_authority=True), identity("server", issuer=own), own)
