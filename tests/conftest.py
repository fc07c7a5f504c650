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


# `make test` keeps a quick hold on these, and the rest of them counts as `slow`.
FIRST_CASE_OF_EACH_TEST = (
    *("census/", "draft/", "fitting/", "ipm/", "projection/", "verification/"),
    "steps/test_guards",
)
FIRST_TEST_ALONE = (
    *("analyses/test_acidification", "analyses/test_hindcast"),
    *("census/test_by", "census/test_joining", "census/test_searches", "census/test_thermometer"),
    *("census/test_linked_patches", "draft/test_doubts", "draft/test_layouts"),
    *("draft/test_bad_input", "draft/test_lookalikes", "draft/test_real_files"),
    *("fitting/test_fission_and_large_class", "fitting/test_levels", "fitting/test_options"),
    "fitting/test_heatwaves",
    *("projection/test_actions", "projection/test_empty_starts", "projection/test_limits"),
    *("projection/test_degrees", "projection/test_sweeps", "projection/test_variance"),
    "verification/test_real_censuses",
)
NO_TEST = ("verification/test_lizard_island",)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    held = set()
    for item in items:
        if item.get_closest_marker("slow") or item.get_closest_marker("long"):
            continue
        name = item.nodeid.removeprefix("tests/")
        if name.startswith(FIRST_TEST_ALONE):
            family = name.partition("::")[0]
        elif name.startswith(FIRST_CASE_OF_EACH_TEST):
            family = name.partition("[")[0]
        else:
            continue
        if family in held or name.startswith(NO_TEST):
            item.add_marker(pytest.mark.slow)
        held.add(family)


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
