"""One large NetCDF file: resumed, checked, and only then put in place."""

import hashlib
import os
import re
from dataclasses import dataclass
from pathlib import Path

import requests

from coralcast.downloads.progress import Progress, megabytes
from coralcast.downloads.web import (
    PassingError,
    ServerError,
    check_status,
    network_failures,
    patiently,
    timeouts,
)
from coralcast.study.downloads import Patience

_BLOCK_BYTES = 1 << 16
_NETCDF_SIGNATURES = (b"CDF", b"\x89HDF")


@dataclass(frozen=True)
class Checksum:
    algorithm: str
    """As `hashlib` names it."""
    digest: str


@dataclass(frozen=True)
class RemoteFile:
    name: str
    addresses: tuple[str, ...]
    """The original first, then its replicas."""
    size: int | None
    checksum: Checksum | None


def transfer(file: RemoteFile, target: Path, patience: Patience, progress: Progress) -> None:
    """The caller holds the lock on the target's directory. Raises `GaveUpError`."""
    if target.is_file() and _fault(file, target) is None:
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    target.unlink(missing_ok=True)
    partial = _Partial(file, target.with_name(f".{target.name}.partial"), patience, progress)
    patiently(partial.complete_from, file.addresses, patience, progress)
    partial.path.replace(target)


class _Partial:
    """The bytes so far. They outlive the process, so that the next one can go on from them."""

    def __init__(
        self, file: RemoteFile, path: Path, patience: Patience, progress: Progress
    ) -> None:
        self.file = file
        self.path = path
        self.patience = patience
        self.progress = progress
        self.furthest = self.size

    @property
    def size(self) -> int:
        return self.path.stat().st_size if self.path.exists() else 0

    def complete_from(self, address: str) -> None:
        resumed = self.size > 0
        try:
            with network_failures():
                self._receive(address)
        except PassingError as error:
            error.advanced = self.size > self.furthest
            self.furthest = max(self.furthest, self.size)
            raise
        if (fault := _fault(self.file, self.path)) is None:
            return
        self.path.unlink()
        if not resumed:
            raise ServerError(f"sent a file that {fault}")
        # The fault may lie in the bytes from before, so this server is not to blame yet.
        self.progress.say(f"the resumed {self.file.name} {fault}; starting it again")
        self.complete_from(address)

    def _receive(self, address: str) -> None:
        start, expected = self.size, self.file.size
        if expected is not None and start >= expected:
            return
        # Compression would make the offsets mean something else.
        headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={start}-"} if start else {})
        timeout = timeouts(self.patience)
        with requests.get(address, headers=headers, stream=True, timeout=timeout) as response:
            if start and (response.status_code == 416 or _first_byte(response) not in (0, start)):
                self.path.unlink()
                self._receive(address)
                return
            check_status(response)
            if "html" in response.headers.get("Content-Type", ""):
                raise PassingError("sent a web page in place of the file")
            if _first_byte(response) not in (0, start):
                raise ServerError("sent a part of the file that was not asked for")
            self._write(response)
            expected = expected or _whole_size(response)
        if expected is not None and self.size < expected:
            raise PassingError(f"stopped after {self.size:,} of {expected:,} bytes")

    def _write(self, response: requests.Response) -> None:
        # A server that ignores Range starts from the first byte.
        with self.path.open("ab" if _first_byte(response) else "wb") as stream:
            for block in response.iter_content(_BLOCK_BYTES):
                stream.write(block)
                done, whole = stream.tell(), self.file.size
                if whole is not None and done > whole:
                    break
                self.progress.say_now_and_then(
                    f"{self.file.name}, {megabytes(done)} of {megabytes(whole)}"
                )
            stream.flush()
            os.fsync(stream.fileno())


def _first_byte(response: requests.Response) -> int | None:
    if response.status_code != 206:
        return 0
    found = re.match(r"bytes (\d+)-", response.headers.get("Content-Range", ""))
    return int(found[1]) if found else None


def _whole_size(response: requests.Response) -> int | None:
    found = re.search(r"/(\d+)$", response.headers.get("Content-Range", ""))
    return int(found[1]) if found else None


def _fault(file: RemoteFile, path: Path) -> str | None:
    if file.size is not None and path.stat().st_size != file.size:
        return f"does not have the archive's size of {file.size:,} bytes"
    with path.open("rb") as stream:
        if not stream.read(4).startswith(_NETCDF_SIGNATURES):
            return "is not NetCDF"
        if file.checksum is None:
            return None
        stream.seek(0)
        algorithm = file.checksum.algorithm
        digest = hashlib.file_digest(stream, lambda: hashlib.new(algorithm, usedforsecurity=False))
    if digest.hexdigest() != file.checksum.digest:
        return f"does not match the archive's {algorithm.upper()} checksum"
    return None
