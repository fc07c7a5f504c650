"""Opening a NetCDF file that may be a failed download."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import netCDF4

from coralcast.errors import InputError
from coralcast.files.netcdf.classic import promised_bytes
from coralcast.files.netcdf.recognising import CLASSIC_SIGNATURES, HDF5_SIGNATURE

_FETCH_AGAIN = "Download or copy it again."


@contextmanager
def opened(path: Path, label: str) -> Iterator[netCDF4.Dataset]:
    """Damage that shows only when the data are read is refused by name too."""
    start = _checked_start(path, label)
    try:
        dataset = netCDF4.Dataset(path.absolute())
    except (OSError, RuntimeError, AttributeError, UnicodeError):
        raise _unopenable(start, label) from None
    try:
        with dataset:
            yield dataset
    except (OSError, UnicodeError):
        raise damaged(label) from None
    except (RuntimeError, AttributeError) as error:
        if not str(error).startswith("NetCDF:"):
            raise
        raise damaged(label) from None


def attribute(owner: "netCDF4.Dataset | netCDF4.Variable[float]", name: str) -> str:
    """Empty if there is none."""
    return str(owner.getncattr(name)).strip() if name in owner.ncattrs() else ""


def damaged(label: str) -> InputError:
    return InputError(label, "this NetCDF file is damaged or cut off.", _FETCH_AGAIN)


def _checked_start(path: Path, label: str) -> bytes:
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            start = file.read(512)
            promised = promised_bytes(file, size) if start.startswith(CLASSIC_SIGNATURES) else 0
    except (EOFError, LookupError):
        raise damaged(label) from None
    except OSError as error:
        raise InputError(
            label,
            f"the file cannot be read ({error.strerror}).",
            "Check that it is there and that you may read it.",
        ) from None
    if size < promised:
        cause = f"this NetCDF file is cut off: it has {size:,} of its {promised:,} bytes."
        raise InputError(label, cause, _FETCH_AGAIN)
    return start


def _unopenable(start: bytes, label: str) -> InputError:
    if not start:
        return InputError(label, "the file is empty.", _FETCH_AGAIN)
    if start.startswith((b"CDF", HDF5_SIGNATURE[:4])):
        return damaged(label)
    if start.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        cause = "this is a web page, perhaps a server's error or login page, and not NetCDF."
        return InputError(label, cause, _FETCH_AGAIN)
    if start.startswith((b"PK", b"\x1f\x8b", b"BZh")):
        return InputError(label, "this is a compressed archive, and not NetCDF.", "Unpack it.")
    remedy = f"{_FETCH_AGAIN} If it is a table, give it the suffix of its format."
    return InputError(label, "the file is named as NetCDF, but is something else.", remedy)
