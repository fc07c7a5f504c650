"""Asking the archives' servers, and keeping what they send in the cache folder.

urllib3 retries a request that fails, and pooch holds a file to its checksum.
"""

import logging
import os
import re
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from http import HTTPStatus
from pathlib import Path
from typing import Any, Self, TextIO, TypeVar
from urllib.parse import urlsplit

import requests
from filelock import FileLock, Timeout
from requests.adapters import HTTPAdapter
from urllib3 import BaseHTTPResponse, Retry
from urllib3.exceptions import ReadTimeoutError

from coralcast.errors import InputError, shortened
from coralcast.io.store import DamagedError, read_record, write_text
from coralcast.names import slug
from coralcast.notes import Note
from coralcast.study.climate import RetrySettings

Record = TypeVar("Record")

_SECONDS_BETWEEN_UPDATES = 15
_LONGEST_RETRY_AFTER_SECONDS = 900
_LONGEST_CONNECT_SECONDS = 30
_LONGEST_QUOTE = 300
# A proxy's answers, when the server behind it is too slow.
_OUT_OF_TIME = (502, 504)
BLOCK_BYTES = 1 << 16


@dataclass(frozen=True)
class Fetched:
    """What a download hands on."""

    files: tuple[str, ...]
    """POSIX paths, relative to the cache folder."""
    notes: tuple[Note, ...]


class Progress:
    """Reports of a download's progress, as whole, labelled lines: jobs share one terminal."""

    def __init__(self, stream: TextIO, label: str) -> None:
        self._stream = stream
        self._label = label
        self._last_spoke = time.monotonic()

    def say(self, words: str) -> None:
        # The run's own count of jobs may be on this line.
        erase = "\x1b[K" if self._stream.isatty() else ""
        self._stream.write(f"{erase}{self._label}: {words}\n")
        self._stream.flush()
        self._last_spoke = time.monotonic()

    def say_now_and_then(self, words: str) -> None:
        if time.monotonic() - self._last_spoke >= _SECONDS_BETWEEN_UPDATES:
            self.say(words)


def megabytes(size: int | None) -> str:
    return "an unknown size" if size is None else f"{size / 1e6:,.1f} MB"


# The cache


@dataclass(frozen=True)
class Stored:
    """A file that was checked when it arrived."""

    path: str
    size: int

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @classmethod
    def at(cls, path: Path, folder: Path) -> Self:
        return cls(path.relative_to(folder).as_posix(), path.stat().st_size)


def all_in_place(files: Iterable[Stored], folder: Path) -> bool:
    """Whether the cache has these files, by size alone: hashing gigabytes takes minutes."""
    return all(
        (folder / file.path).is_file() and (folder / file.path).stat().st_size == file.size
        for file in files
    )


def recorded(path: Path, kind: type[Record], place: str) -> Record | None:
    """One of the cache's records, or None if it has not been written."""
    try:
        return read_record(path, kind)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, DamagedError) as error:
        raise InputError(
            place,
            f"the cache's record {path} cannot be read.",
            "Check its permissions. If it is damaged, delete it and run again while online.",
        ) from error


@contextmanager
def locked(directory: Path, place: str, progress: Progress) -> Iterator[None]:
    """Sole use of a directory, until the block or the process ends."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
        lock = FileLock(directory / ".lock")
        try:
            lock.acquire(timeout=5)
        except Timeout:
            progress.say(f"waiting for another job that is using {directory}")
            lock.acquire()
        try:
            yield
        finally:
            lock.release()
    except OSError as error:
        raise InputError(
            place,
            f"{directory} cannot be written ({error.strerror or error}).",
            "Free some space, or set climate.download.folder to a folder that you may write to.",
        ) from error


# Requests


class ServerError(Exception):
    """A server has failed. The words follow its name, as in "did not answer in time"."""

    def __init__(self, reason: str, status: int | None = None) -> None:
        super().__init__(reason)
        self.status = status


class TooSlowError(ServerError):
    """It took the request, and then it or its proxy ran out of time."""


def host(address: str) -> str:
    return urlsplit(address).netloc.rpartition("@")[2]


def retrying_session(
    settings: RetrySettings,
    progress: Progress,
    check: Callable[[requests.Response], None] = lambda _: None,
    *,
    repeats_slow: bool = True,
) -> requests.Session:
    """A session that retries, times out, and raises `ServerError`. `check` sees each answer.

    Without `repeats_slow`, a request that ran out of time is left to the caller to make smaller.
    """

    # Its own word of a retry shows the address's query, which may hold a token.
    logging.getLogger("urllib3.connectionpool").setLevel("ERROR")

    class SpokenRetry(Retry):
        def increment(self, *args: Any, **options: Any) -> Self:
            status = getattr(options.get("response"), "status", None)
            is_slow = status in _OUT_OF_TIME or isinstance(options.get("error"), ReadTimeoutError)
            if is_slow and not repeats_slow:
                raise TooSlowError("did not answer in time", status)
            return super().increment(*args, **options)

        def sleep(self, response: BaseHTTPResponse | None = None) -> None:
            asked = (self.get_retry_after(response) if response else 0) or 0
            if asked > _LONGEST_RETRY_AFTER_SECONDS:
                raise ServerError(f"asks to be left for {asked / 60:.0f} minutes")
            fault = f"answered {response.status}" if response else "did not answer"
            wait = asked or self.get_backoff_time()
            progress.say(f"the server {fault}; asking again in {wait:.0f} s")
            super().sleep(response)

    class Adapter(HTTPAdapter):
        def send(self, request: requests.PreparedRequest, *args: Any, **options: Any) -> Any:
            silence = settings.timeout_seconds
            options["timeout"] = min(silence, _LONGEST_CONNECT_SECONDS), silence
            # The Globus client would add retries of its own to those errors that it knows.
            with as_server_errors():
                response = super().send(request, *args, **options)
                if (status := response.status_code) >= 400:
                    raise ServerError(f"answered {status} ({_explanation(response)})", status)
                if not response.is_redirect:
                    check(response)
            return response

    retry = SpokenRetry(
        total=settings.retries,
        other=0,
        allowed_methods=None,
        status_forcelist=(408, 429, *range(500, 600)),
        raise_on_status=False,
        backoff_factor=settings.backoff_seconds / 2,
    )
    session = requests.Session()
    for scheme in ("http://", "https://"):
        session.mount(scheme, Adapter(max_retries=retry))
    return session


def from_first_server(
    fetch: Callable[[str], None],
    servers: Sequence[str],
    progress: Progress,
    refusal: Callable[[str, int | None], InputError],
) -> None:
    """Try each server in turn. If all fail, the error gives each distinct cause and remedy.

    `refusal` words a server's failure, from what it did and its HTTP status.
    """
    errors: list[InputError] = []
    for server in servers:
        progress.say(f"{errors[-1].cause + ' Now ' if errors else ''}asking {host(server)}")
        try:
            with as_server_errors():
                return fetch(server)
        except ServerError as error:
            errors.append(refusal(f"{host(server)} {error}", error.status))
        except InputError as error:
            errors.append(error)
    causes = dict.fromkeys(error.cause for error in errors)
    remedies = dict.fromkeys(error.remedy for error in errors)
    raise InputError(errors[0].place, " Also, ".join(causes), " ".join(remedies)) from errors[0]


@contextmanager
def as_server_errors() -> Iterator[None]:
    try:
        yield
    except requests.exceptions.SSLError as error:
        raise ServerError("has a certificate or a secure connection that failed") from error
    except (requests.Timeout, requests.ConnectionError) as error:
        if "Read timed out" in str(error):
            raise TooSlowError("did not answer in time") from error
        if "timed out" in str(error):
            raise ServerError("did not answer in time") from error
        raise ServerError("could not be reached, or dropped the connection") from error
    except requests.exceptions.ChunkedEncodingError as error:
        raise ServerError("cut its answer off") from error
    except requests.RequestException as error:
        # Its own words may quote the address, with any password.
        raise ServerError(f"could not be asked ({type(error).__name__})") from error


def _explanation(response: requests.Response) -> str:
    """Why a request failed. ERDDAP gives its reasons as `Error { code=404; message="…"; }`."""
    found = re.search(r'message="(.*)";', response.text, flags=re.DOTALL)
    words = found[1].replace('\\"', '"').replace("\\n", " ") if found else response.reason
    return shortened(" ".join((words or "no reason given").split()), _LONGEST_QUOTE)


# One large NetCDF file: resumed, checked, and only then put in place


@dataclass(frozen=True)
class RemoteFile:
    name: str
    addresses: tuple[str, ...]
    """The original first, then its replicas."""
    size: int | None
    checksum: str | None
    """As pooch takes it, such as `sha256:9f2c…`."""


class _WrongBytesError(Exception):
    """What has arrived is not the file, or cannot be continued."""


@dataclass(frozen=True)
class DeadNodes:
    """The servers that have failed in this run. Its jobs are processes, so each has a file."""

    folder: Path
    run: str

    def __contains__(self, address: str) -> bool:
        return self._mark(address).is_file() and self._mark(address).read_text() == self.run

    def set(self, address: str, *, is_dead: bool) -> None:
        if is_dead or address in self:
            write_text(self._mark(address), self.run * is_dead)

    def _mark(self, address: str) -> Path:
        return self.folder / slug(host(address))


def fetch_file(
    file: RemoteFile, folder: Path, settings: RetrySettings, dead: DeadNodes, progress: Progress
) -> None:
    """Put the file in `folder`, unless it is there. The caller holds the folder's lock.

    Raises a `ServerError` that names each server and what it did.
    """
    if (target := folder / file.name).is_file() and not _looks_whole(file, target):
        target.unlink()
    # A killed run leaves pooch's scratch file behind.
    for scratch in folder.glob("tmp*"):
        scratch.unlink()
    # Data nodes are often down, so each replica is asked once before any is waited for.
    hasty = [settings.model_copy(update={"retries": 0})] if len(file.addresses) > 1 else []
    failures = {}
    for each in [*hasty, settings]:
        # One that has failed is asked only for a file that no other gives.
        for address in sorted(file.addresses, key=dead.__contains__):
            try:
                with retrying_session(each, progress) as session:
                    _fetch_from(address, file, folder, session, progress)
                return dead.set(address, is_dead=False)
            except ServerError as error:
                failures[address] = f"{host(address)} {error}"
                dead.set(address, is_dead=error.status != HTTPStatus.NOT_FOUND)
    raise ServerError("; ".join(dict.fromkeys(failures.values())))


def _fetch_from(
    address: str, file: RemoteFile, folder: Path, session: requests.Session, progress: Progress
) -> None:
    import pooch

    # pooch cannot resume, so the bytes gather here, where they outlive a killed run.
    partial = folder / f".{file.name}.partial"
    resumed = partial.exists()

    def download(url: str, scratch: str, _: object) -> None:
        while True:
            before = _size(partial)
            try:
                with as_server_errors():
                    _receive(url, file, partial, session, progress)
                break
            except ServerError:
                if _size(partial) <= before:
                    raise
        if not _looks_whole(file, partial.replace(scratch)):
            raise _WrongBytesError

    pooch.get_logger().setLevel("WARNING")
    try:
        pooch.retrieve(address, file.checksum, file.name, folder, downloader=download)
    except (_WrongBytesError, ValueError):  # pooch raises the second for a wrong checksum.
        partial.unlink(missing_ok=True)
        if not resumed:
            fault = "sent a file that is not NetCDF of the archive's size and checksum"
            raise ServerError(fault) from None
        # The fault may lie in the bytes from before, so this server is not to blame yet.
        _fetch_from(address, file, folder, session, progress)


def _receive(
    address: str, file: RemoteFile, partial: Path, session: requests.Session, progress: Progress
) -> None:
    """Add to `partial` from its last byte on."""
    if (start := _size(partial)) == file.size:
        return
    # Compression would make the offsets mean something else.
    headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={start}-"} if start else {})
    try:
        response = session.get(address, headers=headers, stream=True)
    except ServerError as error:
        if start and error.status == 416:
            raise _WrongBytesError from error
        raise
    with response:
        if "html" in response.headers.get("Content-Type", ""):
            raise ServerError("sent a web page in place of the file")
        # A server that ignores Range starts from the first byte.
        goes_on = response.status_code == 206
        if goes_on and not response.headers.get("Content-Range", "").startswith(f"bytes {start}-"):
            raise _WrongBytesError
        with partial.open("ab" if goes_on else "wb") as stream:
            for block in response.iter_content(BLOCK_BYTES):
                stream.write(block)
                if file.size and stream.tell() > file.size:
                    break
                done = f"{megabytes(stream.tell())} of {megabytes(file.size)}"
                progress.say_now_and_then(f"{file.name}, {done}")
            stream.flush()
            os.fsync(stream.fileno())
    if _size(partial) < (file.size or 0):
        raise ServerError(f"stopped after {_size(partial):,} of {file.size:,} bytes")


def _looks_whole(file: RemoteFile, path: Path) -> bool:
    """Whether it has the archive's size and NetCDF's signature, for want of a checksum."""
    with path.open("rb") as stream:
        return file.size in (None, _size(path)) and stream.read(4).startswith((b"CDF", b"\x89HDF"))


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0
