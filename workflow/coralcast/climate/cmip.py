"""Climate models' NetCDF files: which run each belongs to, and the series that they give a site.

A run is one member of one model under one scenario, and is often split over many files.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from coralcast.climate.sea_cells import (
    Cell,
    FileAtSites,
    read_at_sites,
    shared_cell,
    site_text,
)
from coralcast.climate.series import COOLEST_TYPICAL_C, month_text, series_name
from coralcast.errors import InputError, listed, suggestion
from coralcast.io.netcdf import Field, attribute, date_text, opened, temperature_variable
from coralcast.io.sources import Source
from coralcast.names import relative_path
from coralcast.notes import Note
from coralcast.study.climate import ExtractionInputs, Site

if TYPE_CHECKING:
    import xarray as xr

_ROLES = ("model", "scenario", "member")
_CMIP_NAME = re.compile(
    r"(?:^|_)[A-Za-z0-9]+_[A-Za-z0-9]*(?:mon|day|hr|yr|clim)[A-Za-z]*"
    r"_(?P<model>[^_]+)_(?P<scenario>[^_]+)"
    r"_(?P<member>(?:s\d{4}-)?r\d+i\d+p\d+(?:f\d+)?)(?![A-Za-z0-9])"
)
_CMIP5_MEMBER = {"r": "realization", "i": "initialization_method", "p": "physics_version"}
# More than single precision and a change of unit can explain.
_DIFFERENT_C = 0.001
_REEF_BELT_DEGREES = 35
_FAR_KM = 100
_LEAST_STEPS_TO_VARY = 12


@dataclass(frozen=True)
class RunFile:
    """A NetCDF file, and the run that it belongs to."""

    path: str
    label: str
    """What messages call it."""
    model: str
    scenario: str
    member: str
    """Empty when unknown."""
    variable: str
    """Empty where it is left to be found."""
    is_observed: bool = False
    """Satellites' products have a file for each day, with no time bounds."""


@dataclass(frozen=True)
class Listing:
    """The files of one model and scenario. It changes only when one of them does."""

    files: tuple[RunFile, ...]
    """Their paths are relative to the study file."""
    stamps: tuple[str, ...]

    @property
    def name(self) -> str:
        return f"{self.files[0].model}/{self.files[0].scenario}"


@dataclass(frozen=True)
class Extract:
    """What the files of one model and scenario hold for the sites."""

    temperatures: pd.DataFrame
    """A row a site, member and date, sorted. `sst` is °C or NaN; `day` is 0 for a month's mean."""
    cells: pd.DataFrame
    """A row a site and member. The position and distance are NaN if the files state no position."""
    notes: tuple[Note, ...]


# Which run a file belongs to


def list_model_files(sources: Sequence[Source], study_file: Path) -> list[Listing]:
    """The files, sorted into a listing for each model and scenario."""
    by_run: dict[tuple[str, str], list[tuple[RunFile, str]]] = defaultdict(list)
    for source, file in zip(sources, spelled_alike(list(map(identify, sources))), strict=True):
        path = relative_path(source.path.resolve(), study_file.parent.resolve())
        by_run[file.model, file.scenario].append((replace(file, path=path), source.stamp))
    return [
        Listing(tuple(file for file, _ in files), tuple(stamp for _, stamp in files))
        for _, files in sorted(by_run.items())
    ]


def identify(source: Source) -> RunFile:
    """A file's run: as the study says, or else as its attributes and its name agree."""
    _refuse_table_settings(source)
    with opened(source.path, source.label) as dataset:
        variable = temperature_variable(dataset, source.columns.get("sst", ""), source.label)
        inside = _run_in_attributes(dataset)
    named = _run_in_name(source.path.name)
    model, scenario, member = (
        source.values.get(role, "").strip() or _agreed(role, inside[role], named[role], source)
        for role in _ROLES
    )
    if silent := [role for role, name in (("model", model), ("scenario", scenario)) if not name]:
        raise InputError(
            source.label,
            f"neither the file's attributes nor its name give its {' or '.join(silent)}.",
            f"List it under {source.key} as "
            f"`{{path: {source.label}, set: {{model: {model or '…'}, "
            f"scenario: {scenario or '…'}}}}}`.",
        )
    return RunFile(str(source.path), source.label, model, scenario, member, variable)


def observed_file(source: Source, name: str) -> RunFile:
    """A file of observations, all of which are one run of this name."""
    _refuse_table_settings(source, ("site",))
    variable = source.columns.get("sst", "")
    return RunFile(str(source.path), source.label, name, name, "", variable, is_observed=True)


def spelled_alike(files: Sequence[RunFile]) -> list[RunFile]:
    """Models that differ only in case or punctuation get one spelling, whatever the order."""
    spellings = {_letters(name): name for name in sorted({f.model for f in files}, reverse=True)}
    return [replace(file, model=spellings[_letters(file.model)]) for file in files]


def _run_in_name(file_name: str) -> dict[str, str]:
    match = _CMIP_NAME.search(file_name)
    return {role: match[role] if match else "" for role in _ROLES}


def _run_in_attributes(dataset: "xr.Dataset") -> dict[str, str]:
    model = attribute(dataset, "source_id") or attribute(dataset, "model_id")
    return {
        # As CMIP spells it in file names, where CESM1(BGC) is CESM1-BGC.
        "model": re.sub(r"[\W_]+", "-", model).strip("-"),
        "scenario": attribute(dataset, "experiment_id"),
        "member": _member(dataset),
    }


def _member(dataset: "xr.Dataset") -> str:
    if variant := attribute(dataset, "variant_label"):
        start = attribute(dataset, "sub_experiment_id")
        return f"{start}-{variant}" if re.fullmatch(r"s\d{4}", start) else variant
    member = ""
    for letter, name in _CMIP5_MEMBER.items():
        if not (index := re.fullmatch(r"(\d+)(?:\.0)?", attribute(dataset, name))):
            return ""
        member += f"{letter}{int(index[1])}"
    return member


def _letters(name: str) -> str:
    """What is left without case and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def _agreed(role: str, inside: str, named: str, source: Source) -> str:
    if inside and named and _letters(inside) != _letters(named):
        raise InputError(
            source.label,
            f"the {role} is '{named}' in the file's name, but '{inside}' in its attributes.",
            f"Say which is right: `{{path: {source.label}, set: {{{role}: …}}}}`.",
        )
    # The name's spelling, since that is what a file without attributes gets.
    return named or inside


def _refuse_table_settings(source: Source, roles: Sequence[str] = _ROLES) -> None:
    for setting in ("sheet", "drop", "keep"):
        if source.entry and getattr(source.entry, setting):
            raise InputError(
                source.label,
                f"`{setting}` is for tables, and this is a NetCDF file.",
                f"Remove `{setting}` from its entry under {source.key}.",
            )
    for setting, given, known in (
        ("`set` or the path", source.values, roles),
        ("`columns`", source.columns, ("sst",)),
    ):
        if unknown := [role for role in given if role not in known]:
            raise InputError(
                source.label,
                f"{setting} gives '{unknown[0]}', which a NetCDF file does not take there.",
                f"{suggestion(unknown[0], known)}It takes only {listed(known)}.",
            )


# Each site's temperatures


def extract_sst(listing: Listing, inputs: ExtractionInputs, study_file: Path) -> Extract:
    """The temperatures at the study's sites under one model and scenario."""
    folder = study_file.parent.resolve()
    files = [replace(file, path=str(folder / file.path)) for file in listing.files]
    found, notes = extract(files, inputs.sites, inputs.sea_within_km), []
    typical_c = found.temperatures.groupby("site")["sst"].median()
    for name, site in inputs.sites.items():
        if typical_c[name] < COOLEST_TYPICAL_C:
            raise InputError(
                series_name(files[0].scenario, files[0].model),
                f"the sea at {site} is typically {typical_c[name]:.1f} °C, which is no reef's.",
                "Check that latitude and longitude are not swapped, and that the file holds "
                "temperatures and not anomalies.",
            )
        if abs((site.longitude + 180) % 360 - 180) < _REEF_BELT_DEGREES < abs(site.latitude):
            message = (
                f"The site, {site}, is beyond the latitudes of coral reefs, and would be within "
                "them if its latitude and longitude changed places. "
                "Check that they are not swapped."
            )
            notes.append(Note("site_may_be_swapped", message))
    return replace(found, notes=(*notes, *found.notes))


def extract(files: Sequence[RunFile], sites: Mapping[str, Site], within_km: float) -> Extract:
    """Each member's series at the sea cell nearest to each site, no further than `within_km`.

    The files are of one model and scenario. Neither their order nor that of the sites matters.
    """
    sites = dict(sorted(sites.items()))
    runs: dict[str, dict[RunFile, FileAtSites]] = defaultdict(dict)
    labels: Counter[str] = Counter()
    for file in sorted(set(files), key=lambda file: (file.member, file.label, file.path)):
        # Files in two folders, or two variables of a file, can share a label.
        labels[file.label] += 1
        if labels[file.label] > 1:
            file = replace(file, label=f"{file.label} ({labels[file.label]})")
        runs[file.member][file] = _read(file, sites, within_km)
    for run in runs.values():
        _refuse_mixtures(run)

    notes = _merged(
        (file.label, note) for run in runs.values() for file in run for note in run[file].notes
    )
    frames, cells = [], []
    for name, site in sites.items():
        found = []
        for member, run in runs.items():
            frame, cell, own_notes = _member_at_site(run, name, site, within_km)
            frames.append(frame)
            cells.append(cell)
            found += [(member, note) for note in own_notes]
        where = f"scenario {files[0].scenario}, model {files[0].model}"
        notes += _merged(found, where + (f", site {name}" if name else ""))
    return Extract(pd.concat(frames, ignore_index=True), pd.DataFrame(cells), tuple(notes))


def _read(
    file: RunFile, sites: Mapping[str, Site], within_km: float, also: Iterable[int] = ()
) -> FileAtSites:
    with opened(Path(file.path), file.label) as dataset:
        field = Field(dataset, file.variable, file.label, file.is_observed)
        found = read_at_sites(field, sites, within_km, also)
        inside, named = _run_in_attributes(dataset), _run_in_name(Path(file.path).name)
    # A `set` on a wide glob can relabel files that it was not meant for.
    renamed = (
        Note("run_renamed", f"the {role} is '{own}', which the study calls '{used}'.", "info")
        for role, used in (("model", file.model), ("scenario", file.scenario))
        if (own := inside[role] or named[role]) and _letters(own) != _letters(used)
    )
    return replace(found, notes=(*found.notes, *renamed))


def _refuse_mixtures(run: Mapping[RunFile, FileAtSites]) -> None:
    traits = {
        file.label: (
            "is monthly" if held.times.monthly else "is daily",
            f"has the calendar {held.times.calendar}",
            "holds the air's temperature" if held.is_air else "holds the sea's temperature",
        )
        for file, held in run.items()
    }
    first = next(iter(traits))
    for label in traits:
        for own, other in zip(traits[label], traits[first], strict=True):
            if own != other:
                cause = f"this file {own}, but '{first}' of the same run {other}."
                raise InputError(label, cause, "Keep the files of one kind.")


def _member_at_site(
    run: Mapping[RunFile, FileAtSites], name: str, site: Site, within_km: float
) -> tuple[pd.DataFrame, dict[str, object], list[Note]]:
    """The rows of `Extract.temperatures`, the row of `Extract.cells`, and the notes."""
    around = {file.label: held.around[name] for file, held in run.items()}
    chosen, parts = shared_cell(around, site_text(name, site)), {}
    for file, held in run.items():
        if (index := chosen[file.label].index) not in held.sst_c:
            # This file's nearest sea is land in another file of the run.
            held = _read(file, {name: site}, within_km, [index])
        parts[file.label] = pd.Series(held.sst_c[index], held.times.dates)
    file, held = next(iter(run.items()))
    sst_c, notes = _join(parts, held.times.monthly)
    cell, dates, calendar = chosen[file.label], sst_c.index.to_numpy(), held.times.calendar
    names = {"site": name, "scenario": file.scenario, "model": file.model, "member": file.member}
    when = {"year": dates // 10000, "month": dates // 100 % 100, "day": dates % 100}
    row: dict[str, object] = {
        **names,
        "latitude": cell.latitude,
        "longitude": cell.longitude,
        "distance_km": cell.distance_km,
        "nearest_is_land": cell.distance_km > held.around[name].nearest.distance_km,
        "unit": ", ".join(sorted({each.unit for each in run.values()})),
        "calendar": calendar,
        "files": len(run),
        "first": date_text(dates[0] // 100 * 100),
        "last": date_text(dates[-1] // 100 * 100),
    }
    frame = pd.DataFrame({**names, "calendar": calendar, **when, "sst": sst_c.to_numpy()})
    return frame, row, notes + _series_notes(cell, sst_c)


def _series_notes(cell: Cell, sst_c: "pd.Series[float]") -> list[Note]:
    """What is doubtful in one site's series. Messages continue "In <run>, "."""
    known, dates, found = sst_c.dropna(), sst_c.index.to_numpy(), {}
    if cell.distance_km > _FAR_KM:
        found["sea_cell_far"] = (
            f"the nearest sea cell is {cell.distance_km:,.0f} km away, at {cell}, "
            "so its temperatures may not be the site's."
        )
    months = np.unique(12 * (dates // 10000) + dates // 100 % 100 - 1)
    if gaps := [
        " to ".join(dict.fromkeys(map(month_text, (months[i] + 1, months[i + 1] - 1))))
        for i in np.flatnonzero(np.diff(months) > 1)
    ]:
        found["months_missing"] = f"no file covers {listed(gaps)}."
    if blanks := len(sst_c) - len(known):
        found["missing_temperatures"] = (
            f"the temperature is blank or a fill value at {blanks:,} of {len(sst_c):,} time "
            f"steps, the first in {date_text(sst_c.index[sst_c.isna()][0])}."
        )
    if len(known) >= _LEAST_STEPS_TO_VARY and known.min() == known.max():
        found["constant_temperature"] = (
            f"the temperature is always {known.min():g} °C, so the cell may be land or ice."
        )
    return [Note(check, message) for check, message in found.items()]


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


# Joining a run's files, which may repeat or overlap each other


def _join(
    parts: Mapping[str, "pd.Series[float]"], monthly: bool
) -> tuple["pd.Series[float]", list[Note]]:
    """From each file's temperatures by date. Messages continue "In <run>, "."""
    single = {label: _once_a_date(part, label) for label, part in parts.items()}
    order = sorted(single, key=lambda label: (single[label].index[0], label))
    seams = _seams({label: single[label] for label in order}, 12 if monthly else 366)
    # `last` passes over NaN, so a blank in the later file does not hide a temperature.
    joined = pd.concat([single[label] for label in order]).groupby(level=0).last()
    notes = []
    if seams:
        message = (
            f"files overlap and differ, so the one that starts later is used: {listed(seams)}."
        )
        notes.append(Note("files_overlap", message))
    elif repeats := sum(map(len, parts.values())) - len(joined):
        message = f"dates that are given again and agree count once ({repeats:,} of them)."
        notes.append(Note("repeated_dates", message, "info"))
    return joined, notes


def _once_a_date(part: "pd.Series[float]", label: str) -> "pd.Series[float]":
    if part.index.is_unique:
        return part.sort_index()
    by_date = part.groupby(level=0)
    spread = by_date.max() - by_date.min()
    if (clashes := spread.index[spread > _DIFFERENT_C]).size:
        raise InputError(
            label,
            f"the file has different temperatures for {date_text(clashes[0])}.",
            "If it was joined from several files, list those instead.",
        )
    return by_date.last()


def _seams(parts: Mapping[str, "pd.Series[float]"], steps_a_year: int) -> list[str]:
    """Where a file gives way to a later one. No file may do so for more than a year in all."""
    seams = []
    overruled: Counter[str] = Counter()
    running: dict[str, pd.Series[float]] = {}
    for label, later in parts.items():
        running = {name: each for name, each in running.items() if each.index[-1] >= later.index[0]}
        for name, earlier in running.items():
            apart = (earlier - later).abs().dropna()
            if not np.any(apart > _DIFFERENT_C):
                continue
            overruled[name] += len(apart)
            span = " to ".join(dict.fromkeys(map(date_text, apart.index[[0, -1]])))
            if overruled[name] > steps_a_year or earlier.index[0] == later.index[0]:
                raise InputError(
                    label,
                    f"this file and '{name}' are of one run and both cover {span}, "
                    f"but differ by up to {apart.max():.3g} °C.",
                    "If they are two versions or two grids (gn and gr), keep one. If they are "
                    "two members, name each one's `member` under `set`.",
                )
            seams.append(f"'{label}' over '{name}' in {span} (by up to {apart.max():.3g} °C)")
        running[label] = later
    return seams
