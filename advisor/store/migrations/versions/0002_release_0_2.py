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
    _add_gauges()
    op.create_index("ix_well_tests_accepted", "well_tests", ["accepted", "time"])


def _add_gauges() -> None:
    # Alembic would rebuild an SQLite table to add a foreign key.
    op.execute("ALTER TABLE inputs ADD COLUMN gauge_steps INTEGER REFERENCES blobs (id)")
    op.create_index("ix_inputs_gauge_steps", "inputs", ["gauge_steps"])
    op.create_table(
        "gauge_rows",
        sa.Column("source", sa.Text, primary_key=True),
        sa.Column("first_row", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("end_row", sa.Integer, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "gauge_steps",
        sa.Column("source", sa.Text, primary_key=True),
        sa.Column("time", sa.DateTime(timezone=True), primary_key=True),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("well", "gauge", "units")),
        *(
            sa.Column(figure, sa.Double, nullable=False)
            for figure in ("lift_gas_before", "lift_gas_after", "level", "change", "standard_error")
        ),
        sa.Column("left_out", sa.Text),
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
