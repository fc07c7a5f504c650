"""The checksums of users' files."""

import hashlib
from pathlib import Path

from coralcast.errors import InputError


def checksum(path: Path, label: str) -> str:
    """The file's SHA-256."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        cause = f"it cannot be read ({error.strerror})."
        raise InputError(label, cause, "Check its permissions.") from None
