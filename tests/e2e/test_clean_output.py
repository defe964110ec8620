import os
import subprocess
import sys

PROGRAM = """
import ctypes
from advisor.cli.working import working
with working():
    ctypes.CDLL(None).puts(b"from a solver")
print("{}")
"""


def test_what_a_compiled_solver_prints_stays_out_of_piped_json():
    buffered = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    done = subprocess.run([sys.executable, "-c", PROGRAM], env=buffered, capture_output=True, text=True)
    assert (done.stdout, done.stderr.strip()) == ("{}\n", "from a solver")
