"""A folder that plays the plant's server, and a shell in it that runs the manual's commands."""

import getpass
import os
import pty
import re
import select
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import httpx

from tests.support import systemctl
from tests.support.daemons import Samples
from tests.support.waiting import free_port, wait_for

PROJECT = Path(__file__).parents[2]
PASSWORD = "made-up password"
_ANSWERS = {"[y/N] ": "y", "Password: ": PASSWORD, "confirmation: ": PASSWORD}


def commands_of(page):
    """The shell commands under each heading of a page of the manual."""
    parts = re.split(r"^## (.+)\n", (PROJECT / "docs" / page).read_text(), flags=re.M)[1:]
    blocks = ("".join(re.findall(r"^```sh\n(.*?)^```", text, re.M | re.S)) for text in parts[1::2])
    return dict(zip(parts[::2], blocks, strict=True))


class Host:
    """It has no internet. `$EDITOR FILE` copies the draft of that name in its place."""

    def __init__(self, root):
        self.root, self.home, self.port = root, root / "root", free_port()
        self.prefix, self.drafts = root / "opt/gaslift-advisor", root / "drafts"
        for folder in (self.home, self.drafts, root / "etc/prometheus", root / "bin"):
            folder.mkdir(parents=True)
        programs = {
            "systemctl": f'exec "{sys.executable}" -I "{systemctl.__file__}" "$@"',
            "editor": f'cat "{self.drafts}/$(basename "$1")" >"$1"',
        }
        for name, line in programs.items():
            (root / "bin" / name).write_text(f"#!/bin/sh\n{line}\n")
            (root / "bin" / name).chmod(0o755)
        self._environment = {
            "PATH": f"{root}/bin:{root}/usr/local/sbin:{root}/usr/local/bin:{os.environ['PATH']}",
            "HOME": str(self.home),
            "EDITOR": "editor",
            "PYTHON": sys.executable,
            "ADVISOR_ROOT": str(root),
            "ADVISOR_USER": getpass.getuser(),
            # Python then compiles only what it imports, which is far quicker.
            "PIP_COMPILE": "0",
            "OPENBLAS_NUM_THREADS": "1",
        }

    def run(self, commands, status=0):
        """On a terminal, answering its questions. Returns all that was shown."""
        script = systemctl.under_root(commands, self.root).replace(":8080", f":{self.port}")
        ours, theirs = pty.openpty()
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
        options = {"cwd": self.home, "env": self._environment, "start_new_session": True}
        shown = ""
        with subprocess.Popen(["bash", "-ec", script], **streams, **options) as shell:
            os.close(theirs)
            # Reading fails once the last process has closed the terminal.
            with suppress(OSError):
                while select.select([ours], [], [], 600)[0]:
                    shown += os.read(ours, 4096).decode(errors="replace")
                    for answer in (answer for asked, answer in _ANSWERS.items() if shown.endswith(asked)):
                        os.write(ours, f"{answer}\n".encode())
                shell.kill()
        os.close(ours)
        assert shell.returncode == status and "Traceback" not in shown, shown + self.journal()
        return shown

    def journal(self):
        return (self.root / "journal").read_text() if (self.root / "journal").exists() else ""

    def metrics(self):
        return Samples(httpx.get(f"http://127.0.0.1:{self.port}/metrics", trust_env=False, timeout=60).text)

    def wait_for_a_cycle(self):
        """One of the daemon that runs now."""
        wait_for(lambda: "cycle ended" in self.journal().rpartition("the console is at")[2], "a cycle")

    def packages(self):
        """As in the names of their wheels."""
        found = self.prefix.glob("lib/*/site-packages/*.dist-info")
        return {
            folder.stem.lower() for folder in found if not folder.name.startswith(("pip-", "setuptools-"))
        }
