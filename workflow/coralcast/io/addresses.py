"""The files that a study names by address: fetched once, and held to their checksums ever after.

Each is kept under its own checksum, so a new version never replaces what a result was made from.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from http import HTTPStatus
from pathlib import Path
from tempfile import TemporaryDirectory

from pydantic import BaseModel

from coralcast.errors import InputError, without_secrets
from coralcast.io.download import (
    BLOCK_BYTES,
    Progress,
    ServerError,
    as_server_errors,
    host,
    megabytes,
    recorded,
    retrying_session,
)
from coralcast.io.store import checksum, write_record
from coralcast.names import digest
from coralcast.study.climate import RetrySettings
from coralcast.study.schema import StudySettings
from coralcast.study.section import FileEntry

_FOLDER = Path("downloads", "files")
_DIGITS_IN_NAMES = 12


@dataclass(frozen=True)
class FirstFetch:
    """It stands in for the checksum that a study leaves out."""

    sha256: str


def file_entries(settings: StudySettings) -> list[FileEntry]:
    """Under any key, and without looking for their files."""
    return list(_entries_in([settings, *settings.every_model()]))


def _entries_in(value: object) -> Iterator[FileEntry]:
    if isinstance(value, FileEntry):
        yield value
    elif isinstance(value, BaseModel | dict):
        yield from _entries_in(list(dict(value).values()))
    elif isinstance(value, list | tuple):
        for each in value:
            yield from _entries_in(each)


def awaited_files(settings: StudySettings, study_file: Path) -> list[str]:
    """The addresses that a run would have to fetch. It neither connects nor writes."""
    entries = (each for each in file_entries(settings) if each.url)
    lacking = (each for each in entries if not _kept(each, study_file.parent, study_file.name))
    return list(dict.fromkeys(without_secrets(str(each.url)) for each in lacking))


def fetched_file(entry: FileEntry, folder: Path, place: str) -> Path:
    """The copy under the study's `folder`, which is fetched first if it is missing."""
    if not (path := _kept(entry, folder, place)):
        path = _fetch(entry, folder, place)
    if not entry.sha256:
        _ask_for_checksum(place, entry.path, _due(entry, folder, place))
    return path


@cache
def _ask_for_checksum(place: str, name: str, sha256: str) -> None:
    """Once a process, however often the file is looked up."""
    request = "So that others get the same file, add this beside its `url`:"
    print(f"{place}: {name} has no checksum. {request}\n  sha256: {sha256}", file=sys.stderr)


def _record(entry: FileEntry, folder: Path) -> Path:
    return folder / _FOLDER / f"{digest(entry.url)[:_DIGITS_IN_NAMES]}.json"


def _due(entry: FileEntry, folder: Path, place: str) -> str | None:
    if entry.sha256:
        return entry.sha256
    first = recorded(_record(entry, folder), FirstFetch, place)
    return first.sha256 if first else None


def _home(entry: FileEntry, folder: Path, sha256: str) -> Path:
    return folder / _FOLDER / sha256[:_DIGITS_IN_NAMES] / entry.path


def _kept(entry: FileEntry, folder: Path, place: str) -> Path | None:
    if not (due := _due(entry, folder, place)) or not (path := _home(entry, folder, due)).is_file():
        return None
    if _checksum(path, path.stat().st_ctime_ns, path.stat().st_size) != due:
        raise InputError(
            place,
            f"{path.relative_to(folder).as_posix()} has changed since it was fetched.",
            "Delete it, and it is fetched again. To keep your changes, move it and give its path.",
        )
    return path


@cache
def _checksum(path: Path, *_stamp: int) -> str:
    return checksum(path, path.name)


def _fetch(entry: FileEntry, folder: Path, place: str) -> Path:
    import pooch

    assert entry.url is not None
    due, found = _due(entry, folder, place), ""
    progress = Progress(sys.stderr, entry.path)
    progress.say(f"fetching it from {host(entry.url)}")

    def download(url: str, scratch: str, _: object) -> None:
        nonlocal found
        is_page = _receive(url, Path(scratch), progress)
        found = checksum(Path(scratch), entry.path)
        if is_page and found != due:
            raise ServerError("sent a web page in place of the file")

    pooch.get_logger().setLevel("WARNING")
    (folder / _FOLDER).mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".", dir=folder / _FOLDER) as scratch:
        try:
            # It moves a file into place only if it matches: `stream_download` in pooch/core.py.
            whole = pooch.retrieve(entry.url, due, entry.path, scratch, downloader=download)
        except ServerError as error:
            raise InputError(
                place,
                f"{entry.url} could not be fetched: {host(entry.url)} {error}.",
                "Check the connection, and that the address is that of the file itself. "
                "Then run again.",
            ) from None
        except ValueError:
            raise _other_file(entry, place, found) from None
        (path := _home(entry, folder, found)).parent.mkdir(exist_ok=True)
        Path(whole).replace(path)
    if not due:
        write_record(_record(entry, folder), FirstFetch(found))
    return path


def _receive(address: str, path: Path, progress: Progress) -> bool:
    """Returns whether the server calls it a web page."""
    with (
        as_server_errors(),
        retrying_session(RetrySettings(), progress) as session,
        session.get(address, stream=True) as response,
        path.open("wb") as stream,
    ):
        for block in response.iter_content(BLOCK_BYTES):
            stream.write(block)
            progress.say_now_and_then(megabytes(stream.tell()))
    # Some repositories answer so while they make the file ready.
    if response.status_code != HTTPStatus.OK or not path.stat().st_size:
        raise ServerError(f"answered {response.status_code}, without the file")
    return "html" in response.headers.get("Content-Type", "")


def _other_file(entry: FileEntry, place: str, found: str) -> InputError:
    expected = "the study's `sha256`" if entry.sha256 else "what it gave at first"
    return InputError(
        place,
        f"{entry.url} gave a file that does not match {expected}, so it was not kept.",
        "Run again, in case it was damaged on the way. If the file has changed and you want the "
        f"new one, write `sha256: {found}` beside its `url`.",
    )
