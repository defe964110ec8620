"""Runs the real `advisor` command."""

import json
import subprocess
import sys

ADVISOR = [sys.executable, "-m", "advisor"]


def run_advisor(*arguments, stdin=None, status=0, cwd=None):
    """Run it, check its exit status and that it printed no traceback, and return the finished process."""
    command = [*ADVISOR, *map(str, arguments)]
    done = subprocess.run(command, input=stdin, cwd=cwd, capture_output=True, text=True, timeout=240)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr + done.stdout
    return done


def advisor_json(*arguments, **options):
    return json.loads(run_advisor(*arguments, "--json", **options).stdout)
