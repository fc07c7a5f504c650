import time
from types import SimpleNamespace

import pytest

from tests.climate.downloads.loopback import loopback_only


@pytest.fixture(autouse=True)
def _no_other_host():
    with loopback_only():
        yield


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "cache"


@pytest.fixture
def waits(monkeypatch):
    """The seconds that the client would have slept."""
    slept = []
    monkeypatch.setattr(
        "urllib3.util.retry.time", SimpleNamespace(sleep=slept.append, time=time.time)
    )
    return slept
