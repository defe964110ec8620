"""Fixtures that run a test on SQLite and again on PostgreSQL. Import them into a conftest."""

import pytest

from advisor.store.store import open_store
from tests.support.postgres import running_postgres
from tests.support.records import make_settings

__all__ = ["database_url", "postgres", "settings", "store"]


@pytest.fixture(scope="session")
def postgres():
    with running_postgres() as cluster:
        yield cluster


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/advisor.db"
    return request.getfixturevalue("postgres").new_schema()


@pytest.fixture
def settings(tmp_path, database_url):
    return make_settings(tmp_path, database_url)


@pytest.fixture
def store(settings):
    with open_store(settings) as store:
        yield store
