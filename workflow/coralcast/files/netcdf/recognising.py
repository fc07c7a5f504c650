"""Whether a file is NetCDF, told without the libraries that read it."""

from coralcast.files.sources import Source

CLASSIC_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def is_netcdf(source: Source) -> bool:
    """The suffix counts too, so that a failed download is refused as the NetCDF it should be."""
    if source.path.suffix.casefold() in (".nc", ".nc4"):
        return True
    try:
        with source.path.open("rb") as file:
            start = file.read(len(HDF5_SIGNATURE))
    except OSError:
        return False
    return start.startswith((*CLASSIC_SIGNATURES, HDF5_SIGNATURE))
