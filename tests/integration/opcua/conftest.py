from contextlib import closing

import pytest

from tests.support.opcua_scripted import shared_server
from tests.support.three_wells import ThreeWells


@pytest.fixture
def plant():
    """asyncua's server, empty. It behaves as itself until a test gives it a script."""
    return shared_server().reset()


@pytest.fixture
def site(plant, tmp_path):
    with closing(ThreeWells(plant, tmp_path)) as made:
        yield made
