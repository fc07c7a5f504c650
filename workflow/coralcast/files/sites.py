"""A study's table of sites."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from coralcast.errors import InputError
from coralcast.files.sources import find_sources
from coralcast.files.user_tables import Table, read_table
from coralcast.names import folded, folded_header, natural_order
from coralcast.study.climate import COOLEST_MMM_C, WARMEST_MMM_C
from coralcast.study.section import FileEntry
from coralcast.study.site import Reef, Site

_RANGES = {
    "latitude": (-90, 90, "Are latitude and longitude swapped?"),
    "longitude": (-180, 360, "Give it in decimal degrees, with west negative."),
    "mmm": (COOLEST_MMM_C, WARMEST_MMM_C, "Give it in °C, or leave it empty."),
    "substrate_cm2": (1e-6, 1e18, "Give the area in cm², or leave it empty."),
}
_LOOK_ALIKES = {
    "latitude": r"\blat",
    "longitude": r"\blon",
    "mmm": r"\bmmm",
    "substrate_cm2": r"\bsubstrat.*(area|m2|\bha\b)",
}


def read_sites(entries: Iterable[FileEntry], study_file: Path) -> dict[str, Reef]:
    sites: dict[str, Reef] = {}
    for source in find_sources(entries, study_file, "sites"):
        table = read_table(source, required=["site"], optional=list(_RANGES))
        _refuse_near_misses(table)
        columns = zip(table.text("site"), *(_numbers(table, role) for role in _RANGES), strict=True)
        for row, (name, latitude, longitude, mmm_c, substrate_cm2) in enumerate(columns):
            if not name or folded(name) in map(folded, sites):
                cause = f"the site '{name}' has a row already." if name else "the site has no name."
                raise table.error(row, cause, "Give each site one row, with its name.")
            if (latitude is None) != (longitude is None):
                raise table.error(row, "one coordinate is missing.", "Give both, or neither.")
            place = None
            if latitude is not None and longitude is not None:
                place = Site(latitude=latitude, longitude=longitude)
            sites[name] = Reef(place=place, mmm_c=mmm_c, substrate_cm2=substrate_cm2)
    return {name: sites[name] for name in sorted(sites, key=natural_order)}


def _refuse_near_misses(table: Table) -> None:
    """Such a column would otherwise be passed over in silence."""
    for role, pattern in _LOOK_ALIKES.items():
        for header in table.unread:
            if role not in table and re.search(pattern, folded_header(header)):
                raise InputError(
                    table.label,
                    f"the column '{header}' looks like {role}, and would not be read.",
                    f"Write `sites: {{path: …, columns: {{{role}: {header}}}}}`, or rename it.",
                )


def _numbers(table: Table, role: str) -> list[float | None]:
    if role not in table:
        return [None] * len(table)
    values, (least, most, remedy) = table.numbers(role), _RANGES[role]
    for row in np.flatnonzero((values < least) | (values > most)):
        raise table.error(int(row), f"the {role} is not from {least:g} to {most:g}.", remedy)
    return [None if np.isnan(value) else value for value in values.tolist()]
