"""Three made-up fields as release 0.1.0 left them. `make_fields.py`, beside the archive, tells how."""

import json
import tarfile
import tomllib
from datetime import datetime
from pathlib import Path

ARCHIVE = Path(__file__).parents[1] / "integration/upgrade/release_0_1_0/fields.tar.xz"
KINDS = ("curves", "network", "external")


class OldField:
    """A folder with advisor.toml, advisor.db and backup.db. The user `engineer` has the usual password."""

    def __init__(self, kind, folder):
        self.folder, self.config = folder, folder / "advisor.toml"
        with tarfile.open(ARCHIVE) as archive:
            for member in archive:
                if member.name.startswith(f"{kind}/"):
                    (folder / Path(member.name).name).write_bytes(archive.extractfile(member).read())
        facts = json.loads((folder / "facts.json").read_text())
        self.document = tomllib.loads(self.config.read_text())
        self.now, self.token = datetime.fromisoformat(facts["now"]), facts["token"]
        # What that release's API answered, by path.
        self.answers = facts["answers"]
