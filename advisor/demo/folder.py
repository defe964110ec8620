"""The demo's files. It replaces only what it wrote itself."""

import hashlib
import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import tomli_w
from pydantic import ValidationError

from advisor.demo.fields import Document
from advisor.demo.plant import SavedPlant
from advisor.field.errors import InputError, Refusal
from advisor.settings.load import load_settings
from advisor.settings.root import Settings
from connectors.tables.errors import TableError
from connectors.tables.text import decode

_FIRST_LINE = re.compile(r"# Written by `advisor demo --field (?P<field>\w+)` \((?P<digest>\w+)\)\.\n")
_SET_EACH_RUN = "# set at each start of the demo"
_SERVICE = """\
# The plant is made up, and runs only while the demo does. Changes that you make here are kept.

[historian]
url = "" {set_each_run}
security = "none"

[web]
listen = "" {set_each_run}
view_without_sign_in = true

[database]
url = "sqlite:///demo-{field}.db"

[schedule]
every = "1m"

[writes]
mode = "after_approval"

"""


class DemoFolder:
    def __init__(self, path: Path, field: str) -> None:
        self.config = path / "advisor.toml"
        self._field = field
        self._record = path / f"demo-{field}-plant.json"

    def kept_settings(self) -> str | None:
        """The text of the settings, if they are the demo's and someone has changed them."""
        if not self.config.exists():
            return None
        try:
            text = decode(self.config.read_bytes()).text
        except TableError:
            text = ""
        first = _FIRST_LINE.match(text)
        if first is None:
            raise InputError(f"{self.config} is not the demo's, and is left as it is: give another --dir")
        if _digest(text[first.end() :]) == first["digest"]:
            return None
        if first["field"] != self._field:
            raise InputError(
                f"{self.config} holds your changes to the demo of {first['field']}:"
                f" give --field {first['field']}, or another --dir"
            )
        return text

    def write_settings(self, document: Document, plant_url: str, listen: str) -> Settings:
        text = self.kept_settings() or self._fresh_settings(document)
        text = _with_addresses(text, plant_url, listen)
        _replace(self.config, text)
        settings = load_settings(self.config)
        historian = settings.historian
        # The demo hands out an operator's password, so it must never be turned on a real plant or database.
        if (
            historian is None
            or (historian.url, historian.setpoint_server) != (plant_url, None)
            or settings.database.url != f"sqlite:///demo-{self._field}.db"
        ):
            raise InputError(
                f"{self.config} no longer names the demo's own plant and database:"
                " use it with `advisor run`, or give the demo another --dir"
            )
        return settings

    def read_record(self) -> SavedPlant | None:
        if not self._record.exists():
            return None
        try:
            return SavedPlant.model_validate_json(self._record.read_bytes())
        except ValidationError:
            raise InputError(
                f"{self._record} is not the demo plant's record: move it, or give another --dir"
            ) from None

    def keep_record(self, record: SavedPlant) -> None:
        _replace(self._record, record.model_dump_json(exclude_defaults=True))

    def _fresh_settings(self, document: Document) -> str:
        sections = {key: section for key, section in document.items() if key != "wells"}
        body = _SERVICE.format(field=self._field, set_each_run=_SET_EACH_RUN) + tomli_w.dumps(
            _rounded(sections)
        )
        for well in document["wells"]:
            body += "\n" + tomli_w.dumps({"wells": [_rounded(well)]})
        return f"# Written by `advisor demo --field {self._field}` ({_digest(body)}).\n{body}"


@contextmanager
def open_folder(path: Path | None, field: str) -> Iterator[DemoFolder]:
    """With no path, a temporary folder. One demo at a time may use a folder."""
    if path is None:
        with TemporaryDirectory(prefix="advisor-demo-", ignore_cleanup_errors=True) as temporary:
            yield DemoFolder(Path(temporary), field)
        return
    folder = DemoFolder(path, field)
    try:
        path.mkdir(parents=True, exist_ok=True)
        folder.kept_settings()
        lock = sqlite3.connect(path / "demo.lock", timeout=0.2)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"cannot use the folder {path}: {getattr(error, 'strerror', error)}") from None
    with closing(lock):
        try:
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error:
            raise Refusal(
                f"another demo is running in {path}, or demo.lock there is not the demo's"
            ) from None
        yield folder


def _with_addresses(text: str, plant_url: str, listen: str) -> str:
    for key, address in (("url", plant_url), ("listen", listen)):
        text = re.sub(f'(?m)^{key} = ".*" {_SET_EACH_RUN}$', f'{key} = "{address}" {_SET_EACH_RUN}', text)
    return text


def _digest(body: str) -> str:
    return hashlib.sha256(_with_addresses(body, "", "").encode()).hexdigest()[:12]


def _rounded(node: Any) -> Any:
    if isinstance(node, dict):
        return {key: _rounded(child) for key, child in node.items()}
    if isinstance(node, list):
        return [_rounded(child) for child in node]
    return float(f"{node:.6g}") if isinstance(node, float) else node


def _replace(path: Path, text: str) -> None:
    """A reader sees the old file or the new, never half of one."""
    draft = path.with_name(f".{path.name}.demo-draft")
    try:
        draft.write_text(text, encoding="utf-8")
        draft.replace(path)
    except OSError as error:
        raise Refusal(f"cannot write {path}: {error.strerror}") from None
