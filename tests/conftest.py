import os
from pathlib import Path

# Tests run side by side; threads inside each would only fight for the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")
# Hypothesis also draws the literals of whatever is imported, so examples would depend on the order of tests.
providers._get_local_constants = providers.Constants


@pytest.fixture(scope="session", autouse=True)
def state_folder(tmp_path_factory):
    """The side files of PostgreSQL databases stay out of the user's home."""
    os.environ["XDG_STATE_HOME"] = str(tmp_path_factory.mktemp("state"))


@pytest.fixture(scope="session")
def reference_data():
    """The folder of outside data files, which the project may not ship."""
    folder = os.environ.get("ADVISOR_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("ADVISOR_REFERENCE_DATA does not name the folder of reference data")
    return Path(folder)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_skips_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_skips_in_ci((yield))


def _fail_skips_in_ci(report):
    if report.skipped and os.environ.get("ADVISOR_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"CI allows no skip: {report.longrepr}"
    return report
