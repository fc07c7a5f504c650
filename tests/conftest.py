import os
import re
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).parent.parent
SHARED = Path(os.environ.get("CORALCAST_TEST_DATA", ROOT.parent / "shared")).resolve()

# The tests run side by side, and more threads would only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Or each of the workflow's jobs would compile the library anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def blocks(page, language):
    """The code that a page of the docs shows."""
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), flags=re.DOTALL)


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's data and of reference results, which the project cannot ship."""
    if not (SHARED / "reference").is_dir():
        pytest.skip(f"no reference data in {SHARED}; set CORALCAST_TEST_DATA")
    return SHARED


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CORALCAST_FORBID_SKIPS"):
        report.outcome = "failed"
    return report
