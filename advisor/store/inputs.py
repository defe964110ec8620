"""What advice was worked out from, kept in parts because most of them seldom change."""

import json
from collections.abc import Sequence
from typing import Any

from pydantic import TypeAdapter

from advisor.field.gauge_steps import GaugeStep
from advisor.field.inputs import AdviceInputs
from advisor.field.snapshot import Snapshot
from advisor.field.well_tests import WellTest
from advisor.store.blobs import get_blob, put_blob
from advisor.store.database import Database
from advisor.store.tables import INPUT_PARTS, inputs

_TESTS = TypeAdapter(list[WellTest])
_STEPS = TypeAdapter(tuple[GaugeStep, ...])
_OWN_PART = ("snapshot", "calibration", "memory")


def encode_inputs(given: AdviceInputs, tests: Sequence[WellTest], settings: dict[str, Any]) -> dict[str, str]:
    steps = _STEPS.dump_json(given.gauge_steps, exclude_defaults=True).decode()
    return ({"gauge_steps": steps} if given.gauge_steps else {}) | {
        "snapshot": given.snapshot.model_dump_json(),
        "calibration": given.calibration.model_dump_json(),
        "memory": json.dumps(given.memory),
        "rest": given.model_dump_json(exclude={*_OWN_PART, "gauge_steps"}),
        "tests": _TESTS.dump_json(list(tests), exclude_defaults=True).decode(),
        "settings": json.dumps(settings, sort_keys=True),
    }


def put_inputs(database: Database, parts: dict[str, str]) -> int:
    return database.insert(inputs, **{name: put_blob(database, part) for name, part in parts.items()})


def copy_inputs(database: Database, inputs_id: int, snapshot: Snapshot) -> int:
    """The same inputs, seen from another state of the plant."""
    row = database.row(inputs.select().where(inputs.c.id == inputs_id))
    assert row is not None
    parts = {name: row[name] for name in INPUT_PARTS}
    return database.insert(inputs, **parts | {"snapshot": put_blob(database, snapshot.model_dump_json())})


def get_part(database: Database, inputs_id: int, name: str) -> bytes:
    return get_blob(database, _blob_id(database, inputs_id, name))


def _blob_id(database: Database, inputs_id: int, name: str) -> Any:
    return database.scalar(inputs.select().with_only_columns(inputs.c[name]).where(inputs.c.id == inputs_id))


def get_inputs(database: Database, inputs_id: int) -> AdviceInputs:
    parts = {name: json.loads(get_part(database, inputs_id, name)) for name in _OWN_PART}
    if steps_id := _blob_id(database, inputs_id, "gauge_steps"):
        parts["gauge_steps"] = _STEPS.validate_json(get_blob(database, steps_id))
    return AdviceInputs.model_validate(parts | json.loads(get_part(database, inputs_id, "rest")))


def get_tests(database: Database, inputs_id: int) -> list[WellTest]:
    return _TESTS.validate_json(get_part(database, inputs_id, "tests"))
