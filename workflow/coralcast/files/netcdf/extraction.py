"""Each site's series from the files of one model and scenario."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import groupby

import pandas as pd

from coralcast.errors import listed
from coralcast.files.netcdf.cells import shared_cell, site_text
from coralcast.files.netcdf.doubts import distance_notes, gap_notes, value_notes
from coralcast.files.netcdf.extracted import CELL_COLUMNS, TEMPERATURE_COLUMNS, Extract
from coralcast.files.netcdf.joining import join, refuse_mixtures
from coralcast.files.netcdf.pieces import Piece, read_piece
from coralcast.files.netcdf.runs import RunFile
from coralcast.files.netcdf.times import date_text
from coralcast.notes import Note
from coralcast.study.site import Site


def extract(files: Sequence[RunFile], sites: Mapping[str, Site], within_km: float) -> Extract:
    """The result does not depend on the order of the files or of the sites."""
    if len({(file.model, file.scenario) for file in files}) != 1 or not sites:
        raise ValueError("An extraction takes the files of one model and scenario, and a site.")
    ordered = sorted(set(files), key=lambda file: (file.member, file.label, file.path))
    sites = dict(sorted(sites.items()))
    pieces = [read_piece(file, sites, within_km) for file in _labelled_apart(ordered)]
    runs = {member: list(run) for member, run in groupby(pieces, lambda piece: piece.file.member)}
    for run in runs.values():
        refuse_mixtures(run)

    notes = _merged((piece.file.label, note) for piece in pieces for note in piece.notes)
    frames, cells = [], []
    for name, site in sites.items():
        found = []
        for member, run in runs.items():
            frame, cell, own_notes = _member_at_site(run, name, site)
            frames.append(frame)
            cells.append(cell)
            found += [(member, note) for note in own_notes]
        where = f"scenario {files[0].scenario}, model {files[0].model}"
        notes += _merged(found, where + (f", site {name}" if name else ""))
    return Extract(
        pd.concat(frames, ignore_index=True)[list(TEMPERATURE_COLUMNS)],
        pd.DataFrame(cells)[list(CELL_COLUMNS)],
        tuple(notes),
    )


def _member_at_site(
    run: Sequence[Piece], name: str, site: Site
) -> tuple[pd.DataFrame, dict[str, object], list[Note]]:
    first = run[0]
    around = {piece.file.label: piece.around[name] for piece in run}
    chosen = shared_cell(around, site_text(name, site))
    parts = {
        piece.file.label: pd.Series(piece.at(chosen[piece.file.label]), piece.dates)
        for piece in run
    }
    sst_c, notes = join(parts, first.monthly)
    cell, dates = chosen[first.file.label], sst_c.index.to_numpy()
    identity = {
        "site": name,
        "scenario": first.file.scenario,
        "model": first.file.model,
        "member": first.file.member,
        "calendar": first.calendar,
    }
    when = {"year": dates // 10000, "month": dates // 100 % 100, "day": dates % 100}
    row: dict[str, object] = {
        **identity,
        "latitude": cell.latitude,
        "longitude": cell.longitude,
        "distance_km": cell.distance_km,
        "nearest_is_land": cell.distance_km > first.around[name].nearest.distance_km,
        "unit": ", ".join(sorted({piece.unit for piece in run})),
        "files": len(run),
        "first": date_text(dates[0] // 100 * 100),
        "last": date_text(dates[-1] // 100 * 100),
    }
    notes += [*distance_notes(cell), *gap_notes(sst_c), *value_notes(sst_c)]
    return pd.DataFrame({**identity, **when, "sst": sst_c.to_numpy()}), row, notes


def _labelled_apart(files: Iterable[RunFile]) -> list[RunFile]:
    """Files in two folders, or two variables of a file, can share a label."""
    seen: dict[str, int] = defaultdict(int)
    apart = []
    for file in files:
        seen[file.label] += 1
        count = seen[file.label]
        apart.append(file if count == 1 else replace(file, label=f"{file.label} ({count})"))
    return apart


def _merged(found: Iterable[tuple[str, Note]], run: str = "") -> list[Note]:
    """One note for all the files, or all the members of `run`, of which the same is said."""
    subjects: dict[Note, list[str]] = defaultdict(list)
    for subject, note in found:
        subjects[note].append(subject)
    merged = []
    for note, names in subjects.items():
        where = listed(name or "unnamed" for name in names)
        if run:
            where = run + (f", member{'s' * (len(names) > 1)} {where}" if any(names) else "")
        merged.append(replace(note, message=f"In {where}, {note.message}"))
    return merged
