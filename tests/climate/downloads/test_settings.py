"""The keys of `climate.download`, and the guard that these tests run under."""

import subprocess
import sys

import pytest
from pydantic import ValidationError

from coralcast.study.climate import CmipDownload, CoralTempDownload, DownloadSettings
from tests.climate.downloads.archive import Ocean, guarded_environment, serving
from tests.climate.downloads.loopback import ForeignHostError
from tests.climate.downloads.runs import publish

CMIP = {"models": ["A", "B"], "experiments": "ssp585"}


def test_an_address_turns_the_defaults_off(tmp_path):
    with serving([publish(tmp_path, "ssp585")], Ocean({})) as archive:
        settings = DownloadSettings(**archive.download_settings())
    assert settings.cmip.servers == (archive.globus,)
    assert settings.coraltemp.servers == (archive.erddap,)


def test_members_may_be_named_by_model():
    settings = CmipDownload(**CMIP, members={"A": "r1i1p1f2"})
    assert (settings.members_of("A"), settings.members_of("B")) == (("r1i1p1f2",), ())
    assert CmipDownload(**settings.model_dump(mode="json")) == settings


@pytest.mark.parametrize(
    ("section", "keys", "told"),
    [
        (CmipDownload, CMIP | {"members": 3}, "'3' is not a member"),
        (CmipDownload, CMIP | {"members": ["all", "r1i1p1f1"]}, "all alone"),
        (CmipDownload, CMIP | {"members": {"C": "all"}}, "not one of the models"),
        (CmipDownload, CMIP | {"models": "../A"}, "not the name of a model"),
        (CmipDownload, CMIP | {"servers": "127.0.0.1"}, "Start it with https://"),
        (CmipDownload, CMIP | {"servers": []}, "at least 1"),
        (CoralTempDownload, {"first_year": 2000, "last_year": 1999}, "before first_year"),
        (CoralTempDownload, {"years_per_request": 10}, "less than or equal to 9"),
    ],
)
def test_a_wrong_key_is_explained(section, keys, told):
    with pytest.raises(ValidationError, match=told):
        section(**keys)


def test_the_guard_is_on_here_and_in_a_subprocess():
    # Only the event is raised: nothing is looked up, even if the guard is broken.
    with pytest.raises(ForeignHostError):
        sys.audit("socket.connect", None, ("elsewhere", 80))
    code = "import sys; sys.audit('socket.getaddrinfo', 'elsewhere', 80)"
    command = [sys.executable, "-c", code]
    job = subprocess.run(command, env=guarded_environment(), capture_output=True)
    assert b"ForeignHostError" in job.stderr
