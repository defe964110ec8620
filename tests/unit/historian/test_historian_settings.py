import pytest
from pydantic import ValidationError

from advisor.settings.historian import HistorianSettings
from advisor.settings.tags import WellTags

URL = "opc.tcp://127.0.0.1:4840"
NODE = "ns=2;s=A"


def test_the_default_is_signed_and_encrypted_on_the_standard_port():
    historian = HistorianSettings(url="opc.tcp://localhost/UA")
    assert (historian.url, historian.security) == ("opc.tcp://localhost:4840/UA", "sign-and-encrypt")


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"url": "http://localhost"}, "not an address"),
        ({"url": "opc.tcp://localhost:99999"}, "not an address"),
        ({"url": "opc.tcp://me:word@localhost"}, "a login is not written in the address"),
        ({"user": "me"}, "user and password go together"),
        ({"user": "me", "password": "word"}, "a secret is not written here"),
        ({"server_certificate": "a", "trust_store": "b"}, "either"),
        ({"lookback": "11y"}, "at most 3660 days"),
        ({"stale_after": "soon"}, "write a duration"),
        ({"separators": [{"name": "V", "well": NODE, "test_oil": NODE}]}, "well_named"),
    ],
)
def test_a_wrong_historian_setting_gets_one_error(given, cause):
    with pytest.raises(ValidationError, match=cause) as caught:
        HistorianSettings.model_validate({"url": URL} | given)
    assert caught.value.error_count() == 1


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"setpoint": "W1.SP"}, "not a node id"),
        ({"setpoint": {"tag": NODE, "unit": "STB/d"}}, "not a known unit of gas rate"),
        ({"test_gas": NODE}, "without test_oil"),
        ({"mode": {"tag": NODE, "when": 1.5}}, "whole number"),
    ],
)
def test_a_wrong_tag_gets_one_error(given, cause):
    with pytest.raises(ValidationError, match=cause) as caught:
        WellTags.model_validate({"setpoint": NODE} | given)
    assert caught.value.error_count() == 1


def test_settings_survive_being_stored_as_json():
    given = {
        "url": URL,
        "stale_after": "2h",
        "frozen_after": "never",
        "permissive": {"tag": NODE, "when": False},
    }
    historian = HistorianSettings.model_validate(given)
    assert HistorianSettings.model_validate(historian.model_dump(mode="json", warnings="error")) == historian
