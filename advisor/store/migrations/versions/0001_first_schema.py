"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_INDEXED = {
    "audit": ["action", "advice_id", "user"],
    "well_tests": ["time"],
    "inputs": ["calibration", "memory", "rest", "settings", "snapshot", "tests"],
    "advice": ["body", "created", "inputs_id", "reverts"],
    "approvals": ["plan", "state"],
    "cycles": ["advice_id", "inputs_id"],
    "steps": ["in_doubt_until"],
}


def upgrade() -> None:
    _create_tables()
    for table, columns in _INDEXED.items():
        for column in columns:
            op.create_index(f"ix_{table}_{column}", table, [column])
    op.create_index("ix_advice_status", "advice", ["status", "id"])
    op.create_index("ix_cycles_failed", "cycles", ["failed", "id"])
    detailed = sa.text("inputs_id IS NOT NULL")
    op.create_index(
        "ix_cycles_detailed", "cycles", ["ended"], sqlite_where=detailed, postgresql_where=detailed
    )
    _protect_audit()


def _protect_audit() -> None:
    refusal = "'the audit trail is append-only'"
    if op.get_bind().dialect.name == "sqlite":
        # REPLACE removes a row without firing the delete trigger, hence the one on insert.
        reused_id = "WHEN EXISTS (SELECT 1 FROM audit WHERE id = NEW.id)"
        for event, condition in (("update", ""), ("delete", ""), ("insert", reused_id)):
            op.execute(
                f"CREATE TRIGGER audit_{event} BEFORE {event} ON audit {condition} "
                f"BEGIN SELECT RAISE(ABORT, {refusal}); END"
            )
    else:
        op.execute(
            "CREATE OR REPLACE FUNCTION refuse_audit_change() RETURNS trigger LANGUAGE plpgsql "
            f"AS $$ BEGIN RAISE EXCEPTION {refusal}; END $$"
        )
        op.execute(
            "CREATE TRIGGER audit_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON audit "
            "EXECUTE FUNCTION refuse_audit_change()"
        )


def _create_tables() -> None:
    op.create_table(
        "audit",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("time", sa.DateTime(timezone=True), nullable=False),
        sa.Column("user", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("advice_id", sa.Integer()),
        sa.Column("well", sa.Text()),
        sa.Column("old", sa.Text()),
        sa.Column("new", sa.Text()),
        sa.Column("unit", sa.Text()),
        sa.Column("outcome", sa.Text(), nullable=False),
        sa.Column("hash", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "blobs",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("digest", sa.LargeBinary(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("digest"),
    )
    op.create_table(
        "locks",
        sa.Column("well", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("user", sa.Text(), nullable=False),
        sa.Column("since", sa.DateTime(timezone=True), nullable=False),
        sa.Column("until", sa.DateTime(timezone=True)),
        sa.PrimaryKeyConstraint("well"),
    )
    op.create_table(
        "login_attempts",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("latest", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("key"),
    )
    op.create_table(
        "state",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("key"),
    )
    op.create_table(
        "tokens",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("created", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("name"),
        sa.UniqueConstraint("digest"),
    )
    op.create_table(
        "totals",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("total", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("name", "label"),
    )
    op.create_table(
        "users",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("password_hash", sa.Text(), nullable=False),
        sa.Column("disabled", sa.Boolean(), nullable=False),
        sa.Column("created", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "well_tests",
        sa.Column("well", sa.Text(), nullable=False),
        sa.Column("time", sa.DateTime(timezone=True), nullable=False),
        sa.Column("units", sa.Text(), nullable=False),
        sa.Column("lift_gas", sa.Double(), nullable=False),
        sa.Column("oil", sa.Double(), nullable=False),
        sa.Column("gas", sa.Double()),
        sa.Column("water", sa.Double()),
        sa.Column("duration_h", sa.Double()),
        sa.Column("steady", sa.Boolean()),
        sa.Column("manifold_pressure", sa.Double()),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("accepted", sa.Boolean(), nullable=False),
        sa.Column("reason", sa.Text()),
        sa.Column("overruled", sa.Text()),
        sa.Column("withdrawn", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("well", "time"),
    )
    op.create_table(
        "inputs",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("snapshot", sa.Integer(), nullable=False),
        sa.Column("calibration", sa.Integer(), nullable=False),
        sa.Column("memory", sa.Integer(), nullable=False),
        sa.Column("rest", sa.Integer(), nullable=False),
        sa.Column("tests", sa.Integer(), nullable=False),
        sa.Column("settings", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["calibration"], ["blobs.id"]),
        sa.ForeignKeyConstraint(["memory"], ["blobs.id"]),
        sa.ForeignKeyConstraint(["rest"], ["blobs.id"]),
        sa.ForeignKeyConstraint(["settings"], ["blobs.id"]),
        sa.ForeignKeyConstraint(["snapshot"], ["blobs.id"]),
        sa.ForeignKeyConstraint(["tests"], ["blobs.id"]),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "sessions",
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("user", sa.Text(), nullable=False),
        sa.Column("created", sa.DateTime(timezone=True), nullable=False),
        sa.Column("last_used", sa.DateTime(timezone=True), nullable=False),
        sa.Column("expires", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["user"], ["users.name"]),
        sa.PrimaryKeyConstraint("digest"),
    )
    op.create_table(
        "advice",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("created", sa.DateTime(timezone=True), nullable=False),
        sa.Column("affirmed", sa.DateTime(timezone=True), nullable=False),
        sa.Column("expires", sa.DateTime(timezone=True)),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("summary", sa.Text(), nullable=False),
        sa.Column("gain", sa.Double()),
        sa.Column("move_count", sa.Integer(), nullable=False),
        sa.Column("simulations", sa.Integer(), nullable=False),
        sa.Column("stop", sa.Text(), nullable=False),
        sa.Column("reverts", sa.Integer()),
        sa.Column("decided_by", sa.Text()),
        sa.Column("decided", sa.DateTime(timezone=True)),
        sa.Column("reason", sa.Text()),
        sa.Column("thinned", sa.Boolean(), nullable=False),
        sa.Column("body", sa.Integer()),
        sa.Column("inputs_id", sa.Integer()),
        sa.ForeignKeyConstraint(["body"], ["blobs.id"]),
        sa.ForeignKeyConstraint(["inputs_id"], ["inputs.id"]),
        sa.ForeignKeyConstraint(["reverts"], ["advice.id"]),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "approvals",
        sa.Column("advice_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("mode", sa.Text(), nullable=False),
        sa.Column("approved_by", sa.Text(), nullable=False),
        sa.Column("seconded_by", sa.Text()),
        sa.Column("given", sa.DateTime(timezone=True), nullable=False),
        sa.Column("uptime", sa.Text(), nullable=False),
        sa.Column("lapses", sa.DateTime(timezone=True), nullable=False),
        sa.Column("finished", sa.DateTime(timezone=True)),
        sa.Column("outcome", sa.Text()),
        sa.Column("plan", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["advice_id"], ["advice.id"]),
        sa.ForeignKeyConstraint(["plan"], ["blobs.id"]),
        sa.PrimaryKeyConstraint("advice_id"),
    )
    op.create_table(
        "cycles",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("trigger", sa.Text(), nullable=False),
        sa.Column("started", sa.DateTime(timezone=True), nullable=False),
        sa.Column("ended", sa.DateTime(timezone=True), nullable=False),
        sa.Column("failed", sa.Boolean(), nullable=False),
        sa.Column("stage", sa.Text()),
        sa.Column("cause", sa.Text()),
        sa.Column("stage_seconds", sa.JSON(), nullable=False),
        sa.Column("simulations", sa.Integer(), nullable=False),
        sa.Column("failed_simulations", sa.Integer(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("advice_id", sa.Integer(), nullable=False),
        sa.Column("inputs_id", sa.Integer()),
        sa.ForeignKeyConstraint(["advice_id"], ["advice.id"]),
        sa.ForeignKeyConstraint(["inputs_id"], ["inputs.id"]),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "steps",
        sa.Column("advice_id", sa.Integer(), nullable=False),
        sa.Column("well", sa.Text(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("old", sa.Double(), nullable=False),
        sa.Column("new", sa.Double(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("sent", sa.Double()),
        sa.Column("read_back", sa.Double()),
        sa.Column("in_doubt_until", sa.DateTime(timezone=True)),
        sa.Column("time", sa.DateTime(timezone=True)),
        sa.Column("note", sa.Text()),
        sa.ForeignKeyConstraint(["advice_id"], ["approvals.advice_id"]),
        sa.PrimaryKeyConstraint("advice_id", "well"),
    )
