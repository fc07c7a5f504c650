"""The folder with a small file for each model and scenario, which lists its NetCDF files.

Snakemake compares those by checksum, so only the runs whose files changed are extracted again.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from coralcast.files.atomic import replacing
from coralcast.files.records import write_record
from coralcast.names import slug

if TYPE_CHECKING:
    from coralcast.climate.model_files import Listing


def write_listings(folder: Path, listings: "Sequence[Listing]") -> None:
    with replacing(folder) as scratch:
        for listing in listings:
            write_record(listing_path(scratch, slug(listing.name)), listing)


def listing_path(folder: Path, run: str) -> Path:
    return folder / f"{run}.json"


def listed_runs(folder: Path) -> list[str]:
    return sorted(path.stem for path in folder.glob("*.json"))
