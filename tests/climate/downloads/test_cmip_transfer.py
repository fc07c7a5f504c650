"""CMIP's files on their way into the cache, and after."""

import json
import subprocess
import sys
from dataclasses import replace

import pytest

from coralcast.climate.esgf import cached_cmip
from coralcast.errors import InputError
from coralcast.study.climate import CmipDownload
from tests.climate.downloads import replies
from tests.climate.downloads.archive import guarded_environment, serving
from tests.climate.downloads.runs import fetch, holds, publish, refusal, warnings

BLOCK = 65536


@pytest.fixture
def archive(tmp_path):
    with serving([publish(tmp_path, "historical", size=5 * BLOCK)]) as archive:
        yield archive


def arrives(archive, folder, **keys):
    return holds(folder, fetch(archive, folder, **keys), archive.esgf.files)


def cached(archive, folder):
    return cached_cmip(CmipDownload(**archive.cmip_settings()), "M", "historical", folder)


def ranges(archive):
    return [request.partition(" ")[2] for request in archive.asked("/data/")]


def test_the_cache_needs_no_server_and_no_intake_esgf(archive, folder, monkeypatch):
    assert cached(archive, folder) is None
    assert not folder.exists()
    fetched = fetch(archive, folder)
    archive.requests.clear()
    monkeypatch.setitem(sys.modules, "intake_esgf", None)
    more = {"models": ["M", "N"], "experiments": ["ssp126"], "servers": archive.solr}
    assert fetch(archive, folder, **more) == fetched == cached(archive, folder)
    assert fetch(archive, folder.rename(folder.with_name("moved"))) == fetched
    assert "coralcast[download]" in refusal(archive, folder)
    assert archive.requests == []


@pytest.mark.parametrize("states_length", [True, False])
def test_each_cut_that_gains_ground_is_resumed(archive, folder, states_length):
    archive.fail("/data/", replies.cut_after(BLOCK, states_length), times=3)
    assert arrives(archive, folder, retries=0)
    assert ranges(archive) == ["", "bytes=65536-", "bytes=131072-", "bytes=196608-"]


def interrupt(archive, folder):
    archive.fail("/data/", replies.cut_after(2 * BLOCK))
    archive.fail("/data/", replies.dropped)
    assert "could not be fetched" in refusal(archive, folder, retries=0)
    archive.requests.clear()
    (partial,) = folder.rglob("*.partial")
    return partial


def test_the_next_run_resumes(archive, folder):
    interrupt(archive, folder)
    assert cached(archive, folder) is None
    assert list(folder.rglob("*.nc")) == []
    assert arrives(archive, folder)
    assert ranges(archive) == ["bytes=131072-"]
    assert list(folder.rglob("*.partial")) == []


def test_a_server_that_ignores_range(archive, folder):
    interrupt(archive, folder)
    archive.esgf.honours_range = False
    assert arrives(archive, folder)
    assert len(ranges(archive)) == 1


def test_a_server_that_ignores_range_and_always_cuts_is_given_up(archive, folder):
    archive.esgf.honours_range = False
    archive.fail("/data/", replies.cut_after(BLOCK), times=99)
    assert "cut its answer off" in refusal(archive, folder)


@pytest.mark.parametrize(
    "fault",
    [replies.status(416), lambda reply: replace(reply, headers={"Content-Range": "bytes 7-8/9"})],
)
def test_a_range_that_is_refused_or_wrong_starts_again(archive, folder, fault):
    interrupt(archive, folder)
    archive.fail("bytes=", fault)
    assert arrives(archive, folder, retries=0)


def test_damaged_bytes_from_before_are_thrown_away(archive, folder):
    interrupt(archive, folder).write_bytes(b"\x89HDF wrong")
    assert arrives(archive, folder, retries=0)


def test_a_new_version_is_not_joined_to_the_old_bytes(tmp_path, archive, folder):
    interrupt(archive, folder)
    new = publish(tmp_path, "historical", size=5 * BLOCK, version="20240101", checksum=None)
    archive.esgf.files = [new]
    assert arrives(archive, folder)


@pytest.mark.parametrize("checksum", ["SHA256", "MD5"])
def test_a_wrong_checksum_is_refused(tmp_path, folder, checksum):
    with serving([publish(tmp_path, "historical", checksum=checksum)]) as archive:
        archive.fail("/data/", replies.last_byte_flipped)
        assert "size and checksum" in refusal(archive, folder)
    assert list(folder.rglob("*.nc*")) == []


@pytest.mark.parametrize(
    "fault",
    [replies.last_byte_flipped, replies.status(404), replies.dropped, replies.web_page()],
)
def test_a_replica_stands_in(tmp_path, folder, waits, fault):
    with serving([publish(tmp_path, "historical", nodes=("origin", "mirror"))]) as archive:
        archive.fail("/data/origin", fault, times=99)
        assert arrives(archive, folder)
    assert waits == []


@pytest.mark.parametrize(
    "fault",
    [
        replies.web_page(),
        replies.web_page("text/plain"),
        replies.cut_after(100, states_length=False),
        lambda reply: replace(reply, body=reply.body + b"more"),
    ],
)
def test_with_no_checksum_size_and_format_are_still_checked(tmp_path, folder, fault):
    with serving([publish(tmp_path, "historical", checksum=None)]) as archive:
        archive.fail("/data/", fault)
        fetched = None
        for _ in range(2):
            try:
                fetched = fetch(archive, folder)
            except InputError:
                assert list(folder.rglob("*.nc")) == []
    assert holds(folder, fetched, archive.esgf.files)
    assert "no_checksum" in warnings(fetch(archive, folder))


def test_only_a_lost_or_shortened_file_is_fetched_again(tmp_path, folder):
    spans = ["185001-189912", "190001-194912", "195001-201412"]
    with serving([publish(tmp_path, "historical", span) for span in spans]) as archive:
        first, second, _ = fetch(archive, folder).files
        (folder / first).unlink()
        assert cached(archive, folder) is None
        (folder / second).write_bytes(b"\x89HDF")
        archive.requests.clear()
        assert arrives(archive, folder)
    assert len(archive.asked("/data/")) == 2


def test_a_cache_that_cannot_be_used_is_explained(archive, folder):
    folder.write_text("a file")
    assert "cannot be written" in refusal(archive, folder)
    folder.unlink()
    fetch(archive, folder)
    next(folder.rglob("run.json")).write_text("{")
    assert "run.json cannot be read" in refusal(archive, folder)


JOB = """
import json, pathlib, sys
from coralcast.climate.esgf import fetch_cmip
from coralcast.study.climate import CmipDownload
settings = CmipDownload(**json.loads(sys.argv[1]))
print(*fetch_cmip(settings, "M", sys.argv[2], pathlib.Path("cache"), sys.stderr).files)
"""


@pytest.mark.slow
def test_jobs_at_once_fetch_each_file_once_and_write_only_in_the_cache(tmp_path):
    files = [publish(tmp_path, each) for each in ("historical", "ssp585")]
    (home := tmp_path / "home").mkdir()
    environment = {k: v for k, v in guarded_environment().items() if not k.startswith("XDG_")}
    with serving(files) as archive:
        command = [sys.executable, "-c", JOB, json.dumps(archive.cmip_settings())]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        options |= {"cwd": home, "env": environment | {"HOME": str(home)}}
        jobs = [subprocess.Popen([*command, e], **options) for e in ("ssp585", "historical") * 2]
        outputs, progress = zip(*(job.communicate() for job in jobs), strict=True)
    assert [job.returncode for job in jobs] == [0] * 4, progress
    assert outputs[:2] == outputs[2:]
    assert len(archive.asked("/data/")) == 2
    assert [path.name for path in home.iterdir()] == ["cache"]
    assert "M ssp585: file 1 of 1, tos_Omon_M_ssp585" in "".join(progress)
    assert all(line.startswith("M ") for line in "".join(progress).splitlines())


def test_a_dead_node_is_remembered_by_the_runs_other_jobs_and_no_longer(tmp_path, folder):
    nodes = {"nodes": ("origin", "mirror")}
    files = [
        publish(tmp_path, "historical", s, **nodes) for s in ("185001-199912", "200001-201412")
    ]
    files += [publish(tmp_path, each, **nodes) for each in ("ssp126", "ssp585")]
    files += [publish(tmp_path, "ssp245")]
    with serving(files) as archive, serving(files) as origin:
        archive.esgf.hosts["origin"] = origin.address
        origin.fail("/data/", replies.dropped, times=2)
        for experiment in ("historical", "ssp126"):
            fetch(archive, folder, experiment, run="first")
        assert len(origin.requests) == 1
        fetch(archive, folder, "ssp585", run="second")
        assert len(origin.requests) == 2
        # It is still asked for what it alone has.
        assert holds(folder, fetch(archive, folder, "ssp245", run="second"), files[-1:])
