"""Release 0.1.0, and three made-up fields as it left them. `make_fields.py`, by the archive, tells how."""

import json
import subprocess
import tarfile
import tomllib
from datetime import datetime
from pathlib import Path

import pytest

from tests.support.cli import run_advisor

ARCHIVE = Path(__file__).parents[1] / "integration/upgrade/release_0_1_0/fields.tar.xz"
COMMIT = "01e544dd014798d6ed2c5631dbe75b01c1673f40"
KINDS = ("curves", "network", "external")


@pytest.fixture(scope="session")
def source_of_0_1_0(tmp_path_factory):
    folder = tmp_path_factory.mktemp("0.1.0")
    try:
        files = subprocess.check_output(["git", "archive", COMMIT], cwd=Path(__file__).parents[2])
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs git, and a clone with its history")
    subprocess.run(["tar", "x"], input=files, cwd=folder, check=True)
    return folder


def run_0_1_0(source, *arguments, **options):
    """`python -m` looks in the working folder first."""
    return run_advisor(*arguments, cwd=source, **options)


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
