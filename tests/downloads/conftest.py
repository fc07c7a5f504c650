import pytest

from tests.downloads.loopback import loopback_only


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
    monkeypatch.setattr("coralcast.downloads.web.sleep", slept.append)
    return slept
