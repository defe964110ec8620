"""Release 0.2.0. Its documents have keys that 0.1.0 forbids, so that release must refuse the database."""

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    pass
