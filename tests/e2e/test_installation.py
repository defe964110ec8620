"""The product as installed outside the checkout, with only its own declared dependencies."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PINS = ["--quiet", "--constraint", ROOT / "constraints.txt"]

pytestmark = pytest.mark.timeout(900)


def run(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def offline_install(tmp_path_factory):
    """A virtual environment filled from a folder of wheels, with the index switched off."""
    folder = tmp_path_factory.mktemp("install")
    run(sys.executable, "-m", "pip", "wheel", *PINS, "--wheel-dir", folder / "wheels", ROOT)
    run(sys.executable, "-m", "venv", folder / "venv")
    programs = folder / "venv" / "bin"
    only_the_folder = ["--isolated", "--no-index", "--find-links", folder / "wheels"]
    run(programs / "pip", "install", "--quiet", "--no-compile", *only_the_folder, "gaslift-advisor")
    return programs


def assert_the_demo_advises(programs, folder, *options):
    advice = json.loads(run(programs / "advisor", "demo", "--once", "--json", *options, cwd=folder))
    assert advice["status"] == "pending"
    assert advice["value"]["recommended"] > advice["value"]["current"]
    assert not list(folder.iterdir())


def test_from_a_folder_of_wheels(offline_install, tmp_path):
    assert_the_demo_advises(offline_install, tmp_path)
    run(offline_install / "python", "-c", "import advisor.daemon.run", cwd=tmp_path)


def test_from_a_git_url(offline_install, tmp_path):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("needs git, and a clone")
    run(offline_install / "pip", "install", *PINS, "--force-reinstall", "--no-deps", f"git+{ROOT.as_uri()}")
    assert_the_demo_advises(offline_install, tmp_path, "--field", "smooth32")
