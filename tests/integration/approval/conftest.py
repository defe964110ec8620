from contextlib import ExitStack

import pytest

from tests.support.databases import *  # noqa: F403
from tests.support.opcua_scripted import shared_server
from tests.support.write_rig import Rig, lay_out, rig_settings


@pytest.fixture
def plant():
    return lay_out(shared_server())


@pytest.fixture
def make_rig(plant, tmp_path, database_url):
    with ExitStack() as stack:

        def make(**options):
            rig = Rig(rig_settings(tmp_path, plant.url, database_url, **options))
            stack.callback(rig.close)
            return rig

        yield make


@pytest.fixture
def rig(make_rig):
    return make_rig()
