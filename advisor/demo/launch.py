"""Sets the demo up: its folder, its plant, its settings and its operator."""

import os
import secrets
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from advisor.approval.accounts import Accounts
from advisor.demo.folder import open_folder
from advisor.demo.plant import Plant
from advisor.demo.roughness import CLEAN, ROUGH
from advisor.demo.server import serve_plant
from advisor.field.errors import InputError, Refusal
from advisor.settings.root import Settings
from advisor.store.store import open_store
from advisor.store.users import Role

OPERATOR = "operator"
_USUAL_PORT = 8080


@dataclass(frozen=True)
class Demo:
    config: Path
    settings: Settings
    plant: Plant
    plant_url: str

    def new_operator_password(self) -> str:
        """Each run has its own, so there is never a default password."""
        password, now = secrets.token_hex(8), datetime.now(UTC)
        with open_store(self.settings) as store:
            if store.users.get(OPERATOR) is None:
                Accounts(store).add_user(OPERATOR, Role.OPERATOR, password, now)
            else:
                Accounts(store).set_password(OPERATOR, password, now)
        return password


@contextmanager
def running_plant(
    field: str, folder: Path | None = None, console_port: int = 0, rough: bool | None = False
) -> Iterator[Demo]:
    """The plant, and settings that point at it. The daemon is the caller's to run.

    With `rough` None, a folder's plant stays as it began, and a new one is rough.
    """
    with open_folder(folder, field) as files:
        record = files.read_record()
        if record and rough not in (None, record.is_rough):
            began = "--rough" if record.is_rough else "--clean"
            raise InputError(f"the plant in {folder} began as {began}: give that, or another --dir")
        roughness = ROUGH if (record.is_rough if record else rough is not False) else CLEAN
        plant = Plant(field, datetime.now(UTC), record, files.keep_record, roughness)
        with serve_plant(plant) as server:
            url = server.url
            settings = files.write_settings(plant.starting_document(), url, f"127.0.0.1:{console_port}")
            yield Demo(files.config, settings, plant, url)


def choose_port(wanted: int | None) -> int:
    """With no wish, the usual port if it is free, and else any."""
    try:
        with socket.socket() as probe:
            if os.name == "posix":
                # A port that the last run has only just closed is free.
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind(("127.0.0.1", _USUAL_PORT if wanted is None else wanted))
            return int(probe.getsockname()[1])
    except OSError as error:
        if wanted is None:
            return choose_port(0)
        raise Refusal(
            f"the console cannot use port {wanted}: {error.strerror}. Give another --port"
        ) from None
