"""Release 0.2.0. Its documents have keys that 0.1.0 forbids, so that release must refuse the database."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _add_trend("field_trend", [], "supply lowest_supply lift_gas oil gain_left gain_taken")
    _add_trend(
        "well_trend",
        [sa.Column("well", sa.Text, primary_key=True)],
        "setpoint measured advised oil wellhead_pressure casing_pressure downhole_pressure",
    )


def _add_trend(name: str, keys: list[sa.Column[str]], figures: str) -> None:
    op.create_table(
        name,
        sa.Column("period_s", sa.Integer, primary_key=True),
        *keys,
        sa.Column("time_s", sa.BigInteger, primary_key=True),
        *(sa.Column(figure, sa.Double) for figure in figures.split()),
        sqlite_with_rowid=False,
    )
