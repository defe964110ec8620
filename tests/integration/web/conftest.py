import pytest

from tests.support.console import running_console


@pytest.fixture
def console(tmp_path):
    with running_console(tmp_path) as console:
        yield console
