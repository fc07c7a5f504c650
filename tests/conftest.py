import os
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).parent.parent

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's data and of reference results, which the project cannot ship."""
    folder = Path(os.environ.get("CORALCAST_TEST_DATA", ROOT.parent / "shared")).resolve()
    if not (folder / "reference").is_dir():
        reason = f"no reference data in {folder}; set CORALCAST_TEST_DATA"
        if os.environ.get("CORALCAST_REQUIRE_TEST_DATA"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder
