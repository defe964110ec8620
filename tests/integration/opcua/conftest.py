import pytest

from tests.support.opcua_scripted import shared_server


@pytest.fixture
def plant():
    """asyncua's server, empty. It behaves as itself until a test gives it a script."""
    return shared_server().reset()
