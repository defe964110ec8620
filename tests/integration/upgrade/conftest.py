from tests.support.databases import database_url, postgres
from tests.support.release_0_1_0 import source_of_0_1_0

__all__ = ["database_url", "postgres", "source_of_0_1_0"]
