import shutil
import subprocess
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def deploy():
    return Path(__file__).parents[3] / "deploy"


@pytest.fixture(scope="session")
def tool():
    """Runs a system program, and returns all that it printed."""

    def run(name, *arguments, stdin=None):
        if shutil.which(name) is None:
            pytest.skip(f"{name} is not installed")
        done = subprocess.run([name, *arguments], input=stdin, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    return run
