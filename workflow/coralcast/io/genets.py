"""TagLab's export of genets, set out as its table of matches would be.

`exportCSV` in source/Genet.py of github.com/cnr-isti-vclab/TagLab, at 1af7daf, writes a row a genet
and three columns a map. A cell lists the genet's regions in that map, each followed by two spaces.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import compress, pairwise

import numpy as np
import pandas as pd

from coralcast.errors import InputError, listed
from coralcast.io.sources import Source
from coralcast.io.tables import Body, among
from coralcast.io.values import Text, as_text, is_missing
from coralcast.names import folded_header

_OF_A_MAP = re.compile(r"(.+)[ _](class[ _]name|object[ _]id|area)", re.IGNORECASE)
_PARTS = ("class name", "object id", "area")
_BETWEEN_REGIONS = r"\s{2,}"


def as_matches(body: Body, source: Source, warn: Callable[[str], None] = lambda _: None) -> Body:
    """A row for each genet and pair of maps, with its own line. Any other table stays as it is."""
    found = {at: _OF_A_MAP.fullmatch(name) for at, name in enumerate(body.headers)}
    parts = {at: folded_header(match[2]) for at, match in found.items() if match}
    starts = [at for at in parts if tuple(parts.get(at + n) for n in range(3)) == _PARTS]
    headers = list(map(folded_header, body.headers))
    count = list(parts.values()).count("object id")
    if not count or "genet" not in headers:
        return body
    if count == 1 or count != len(starts):
        raise InputError(
            source.label,
            "TagLab's genets need two maps or more, each with its Class name, Object id and Area.",
            "Match the maps in TagLab, export the genets again, and keep their columns in order.",
        )
    genets = body.column(headers.index("genet"))
    # A genet that has lost its number is still one colony.
    genets = genets.mask(is_missing(genets), as_text([f"line {line}" for line in body.lines]))
    names = {name for at in starts for cell in set(body.column(at)) for name in _regions(cell)}
    unwanted = _left_out(sorted(names - {""}), source)
    # The regions that `drop` and `keep` leave out get rows of their own, for them to remove.
    kept, rest = (
        [_of_map(body, at, genets, classes) for at in starts]
        for classes in (names - unwanted, unwanted)
    )
    of_genets = [set().union(*each) for each in zip(*(one["all"] for one in kept), strict=True)]
    if mixed := [each for each in of_genets if len(each) > 1]:
        warn(
            f"Genets with regions of several classes, all counted as the colony: {len(mixed):,}, "
            f"with {listed(sorted(set().union(*mixed)))}. If a class is not living coral, list it "
            "under `drop: {Class: [...]}`."
        )
    # The maps are in the order of their dates: `orderImagesByAcquisitionDate` in source/Project.py.
    rows = pd.concat(
        first.add_suffix("1").join(second.add_suffix("2"))
        for first, second in (*pairwise(kept), *pairwise(rest))
    ).sort_index(kind="stable")
    rows = rows[(rows["Area1"] != "") | (rows["Area2"] != "")]
    rows["Class"] = rows["Class1"].where(rows["Area1"] != "", rows["Class2"])
    rows = rows.rename(columns={"date1": "date", "date2": "date_next"})
    made = ["Blob1", "Blob2", "Area1", "Area2", "Class", "date", "date_next"]
    others = [at for at in found if not any(0 <= at - start < 3 for start in starts)]
    columns = [
        *(body.column(at).iloc[rows.index] for at in others),
        *(rows[each] for each in made),
    ]
    return replace(
        body,
        headers=[*(body.headers[at] for at in others), *made],
        lines=body.lines[rows.index],
        column=lambda at: as_text(list(columns[at])),
    )


def _regions(cell: str) -> list[str]:
    return re.split(_BETWEEN_REGIONS, cell)


def _left_out(classes: list[str], source: Source) -> set[str]:
    out = np.zeros(len(classes), dtype=bool)
    for key in ("drop", "keep"):
        for header, values in getattr(source.entry, key, {}).items():
            if values and folded_header(header) in ("class", "taxon"):
                out |= among(classes, values) == (key == "drop")
    return set(compress(classes, out))


def _of_map(body: Body, start: int, genets: Text, wanted: set[str]) -> pd.DataFrame:
    """The export does not say which regions match, so a genet is one blob of its regions' area."""
    cells = zip(*(body.column(start + n) for n in range(3)), strict=True)
    rows = pd.DataFrame([_whole(wanted, *each) for each in cells], columns=["Class", "Area", "all"])
    name = body.headers[start][: -len(" class name")].strip()
    return rows.assign(Blob=genets.where(rows["Area"] != "", "-1"), date=name)


def _whole(wanted: set[str], classes: str, ids: str, areas: str) -> tuple[str, str, set[str]]:
    """Of the regions of `wanted` classes: the class of the largest, their area, and all classes."""
    names, sizes = _regions(classes), _regions(areas)
    if len(names) != len(sizes):
        names = names[:1] * len(sizes)
    regions = [each for each in zip(names, sizes, strict=True) if each[0] in wanted]
    if not regions or not (ids or areas):
        return "", "", set()
    names, sizes = map(list, zip(*regions, strict=True))
    if len(sizes) == 1 or not all(re.fullmatch(r"[0-9]+(\.[0-9]+)?", each) for each in sizes):
        # An area that was deleted was not measured. What is no number is refused, with its line.
        return names[0], " + ".join(sizes) or "NA", set(names) - {""}
    areas_cm2 = np.array(sizes, dtype=float)
    return names[areas_cm2.argmax()], f"{areas_cm2.sum():.2f}", set(names) - {""}
