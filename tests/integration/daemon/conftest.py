import pytest

from tests.support.daemons import lay_out
from tests.support.databases import postgres
from tests.support.opcua_scripted import shared_server

__all__ = ["postgres"]


@pytest.fixture
def plant():
    return lay_out(shared_server())
