import pytest
from argon2 import PasswordHasher

from tests.support.console import running_console


@pytest.fixture(autouse=True)
def quick_hashes(monkeypatch):
    """These tests sign in some hundred times. The browser tests pay the real cost."""
    monkeypatch.setattr("advisor.approval.accounts._HASHER", PasswordHasher(1, 8, 1))


@pytest.fixture
def console(tmp_path):
    with running_console(tmp_path) as console:
        yield console
