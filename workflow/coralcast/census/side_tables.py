"""The tables beside a census: starting sizes, measurements, connectivity and other sources' λ."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Mask
from coralcast.census.fates import State, read_states
from coralcast.census.issues import counted
from coralcast.census.levels import by_population, level_columns
from coralcast.census.names import group_of
from coralcast.census.sizes import check_headers, read_areas
from coralcast.census.transitions import Census
from coralcast.errors import InputError, listed, suggestion
from coralcast.fitting.sample import COLUMNS
from coralcast.io.sources import Source, find_sources
from coralcast.io.tables import Table, read_table
from coralcast.io.values import comparable
from coralcast.ipm.mesh import Start
from coralcast.names import SOLE_TAXON, PopulationName, folded, folded_header, spelled_as
from coralcast.notes import Note
from coralcast.study.census import FateCodes, SizeSettings, with_measure
from coralcast.study.inputs import CensusInputs, GroupInputs
from coralcast.study.projection import EmptyStart, StartFile
from coralcast.study.rates import Measured, Needs, SizedFile
from coralcast.study.section import LAST_YEAR, FileEntry, Files, in_parts
from coralcast.transitions import BY, KNOWN_FATES, SURVIVORS, Fate

_COMPARISON = {"group": "str", "environment": "str", "source": "str", "lambda": "float"}
_CONNECTIVITY = {"source": "str", "sink": "str", "share": "float"}
_ROUNDING_OF_SHARES = 1e-3
_OUTCOMES = {"1": 1.0, "yes": 1.0, "true": 1.0, "0": 0.0, "no": 0.0, "false": 0.0}
_OUTCOMES |= {"1.0": 1.0, "0.0": 0.0}
_FASTEST_M_S = 30
_COUNTS = ("n", "count", "counts", "freq", "frequency", "abundance", "colonies", "n colonies")
_NOTABLE_SHARE_MISSING = 0.1


@dataclass(frozen=True)
class StudyGroups:
    """The study's groups and levels, and the census's settings, by which a side table is read."""

    inputs: GroupInputs
    groups: Mapping[str, tuple[str, ...]]
    """Each group's taxa."""
    levels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Those of each `by` column."""
    size: SizeSettings = field(default_factory=SizeSettings)
    fates: FateCodes = field(default_factory=FateCodes)
    columns: Mapping[str, str] = field(default_factory=dict)
    stated: frozenset[str] = frozenset()
    """The keys of `size` that the study states for the table in hand, and not for the census."""

    def for_file(self, entry: FileEntry | None) -> "StudyGroups":
        """A table's own `size` replaces the census's."""
        if not (isinstance(entry, SizedFile) and entry.size):
            return self
        return replace(self, size=entry.size, stated=frozenset(entry.size.model_fields_set))

    @property
    def size_roles(self) -> tuple[str, ...]:
        return with_measure(("size",), self.size.measure)

    @classmethod
    def of(cls, census: Census, inputs: CensusInputs) -> "StudyGroups":
        levels = {name: list(census.transitions[BY + name].cat.categories) for name in inputs.by}
        own = inputs.census
        return cls(inputs, census.groups, levels, own.size, own.fates, in_parts(own.columns))

    @classmethod
    def without_census(cls, inputs: GroupInputs) -> "StudyGroups":
        return cls(inputs, {name or SOLE_TAXON: (name or SOLE_TAXON,) for name in inputs.needs})

    def check_names(self, study_file: Path) -> None:
        """Refuse a setting for a group that does not exist, which would do nothing in silence."""
        known = {folded(name) for name in (*self.groups, *self.inputs.exclude)}
        for key, names in self.inputs.named_groups.items():
            for name in names:
                if folded(name) not in known:
                    raise InputError(
                        f"{study_file.name}, key {key}",
                        f"there is no group '{name}'.",
                        f"{suggestion(name, self.groups)}The groups are {listed(self.groups)}.",
                    )


def choose_starts(
    census: Census,
    names: Iterable[PopulationName],
    inputs: CensusInputs,
    study_file: Path,
) -> dict[PopulationName, Start]:
    """The colonies and the year from which each population is projected."""
    choice, names = inputs.start, list(names)
    latest = choice if isinstance(choice, int) else LAST_YEAR
    last = starts = _at_census(census, names, None, latest, stable=choice == "stable")
    if isinstance(choice, StartFile):
        starts = starts_from_file(choice, names, StudyGroups.of(census, inputs), study_file)
    elif isinstance(choice, EmptyStart):
        starts = dict.fromkeys(names, Start(choice.empty, ()))
    elif choice == "empty":
        starts = dict.fromkeys(
            names, Start(max((s.year or 0 for s in last.values()), default=0), ())
        )
    elif isinstance(choice, int):
        if choice not in (years := sorted(census.standing["year"].unique().tolist())):
            raise InputError(
                f"{study_file.name}, key projection.start",
                f"the census has no living colony in {choice}.",
                f"Choose from {listed(years)}; or write last, stable or "
                f"{{file: …, year: {choice}}}.",
            )
        starts = _at_census(census, names, choice, choice)
    standing = by_population(census.standing)
    return {
        name: replace(starts[name], observed_cm2=own.cover_cm2, **_effort(standing[name]))
        for name, own in last.items()
    }


def _effort(standing: pd.DataFrame) -> dict[str, Any]:
    """As it was when the population last had colonies."""
    last = standing[standing["year"] == standing["year"].max()].dropna(subset="area_cm2")
    if "searched" not in last or last.empty:
        return {}
    mean_weight = float(np.average(last["weight"], weights=last["area_cm2"]))
    return {"searched": float(last["searched"].max()), "mean_weight": mean_weight}


def _at_census(
    census: Census,
    names: Iterable[PopulationName],
    chosen: int | None,
    latest: int,
    *,
    stable: bool = False,
) -> dict[PopulationName, Start]:
    """In the chosen year, or else each one's last: up to `latest`, if no environment uses that."""
    transitions, alive = by_population(census.transitions), by_population(census.standing)
    outside = by_population(census.outside[census.outside["year_next"] <= latest])
    visited = {
        *census.transitions.groupby(["site", "year_next"]).size().index,
        *census.outside.groupby(["site", "year_next"]).size().index,
        *census.standing.groupby(["site", "year"]).size().index,
    }
    starts = {}
    for name in names:
        own, standing = transitions[name], alive[name]
        known = own["fate"].isin(KNOWN_FATES)
        followed = own[known] if known.any() else own
        unused = outside[name][outside[name]["site"].isin(followed["site"])]
        year = chosen or _last_full_census(unused, standing, _last_year(followed))
        missed = [site for site in followed["site"].unique() if (site, year) not in visited]
        starts[name] = _start(
            standing[standing["year"] == year],
            year,
            stable=stable,
            notes=(*_unvisited_sites(sorted(missed), year), *_not_found([own, unused], year)),
        )
    return starts


def _last_year(followed: pd.DataFrame) -> int:
    """The last interval's end. A colony that was missed then, and found later, does not move it."""
    last = followed[followed["year"] == followed.groupby("site")["year"].transform("max")]
    ends = last.groupby("site")["year_next"].agg(lambda years: years.mode().max())
    return int(ends.max())


def _last_full_census(unused: pd.DataFrame, standing: pd.DataFrame, year: int) -> int:
    """A cyclone's year may be left out of the fit, and yet its dead are dead.

    So the start moves on from `year` to each census that found the fates of most of the colonies.
    """
    ends = unused.loc[unused["fate"].isin(KNOWN_FATES), "year_next"]
    for later, found in sorted(Counter(ends.tolist()).items()):
        if later > year and 2 * found >= (standing["year"] == year).sum():
            year = int(later)
    return year


def _start(
    colonies: pd.DataFrame, year: int, *, stable: bool = False, notes: tuple[Note, ...] = ()
) -> Start:
    if unmeasured := int(colonies["area_cm2"].isna().sum()):
        message = (
            f"The starting cover lacks {counted(unmeasured, 'colony', 'colonies')} with no size, "
            f"of {len(colonies):,} alive in {year}."
        )
        notes += (Note("unmeasured_at_start", message, "info"),)
    sized = colonies.assign(weight=colonies.get("weight", 1.0)).dropna(subset="area_cm2")
    sized = sized.sort_values(["area_cm2", "weight"])
    weights = tuple(sized["weight"].tolist()) if (sized["weight"] != 1).any() else ()
    return Start(year, tuple(sized["area_cm2"].tolist()), stable, notes, weights=weights)


def _unvisited_sites(missed: list[str], year: int) -> tuple[Note, ...]:
    if not missed:
        return ()
    message = f"The starting cover leaves out sites with no census in {year}: {listed(missed)}."
    return (Note("sites_missing_at_start", message),)


def _not_found(transitions: Iterable[pd.DataFrame], year: int) -> tuple[Note, ...]:
    due = pd.concat(each.loc[each["year_next"] == year, "fate"] for each in transitions)
    missing = int((due == Fate.UNKNOWN).sum())
    if missing <= _NOTABLE_SHARE_MISSING * due.isin([*SURVIVORS, Fate.UNKNOWN]).sum():
        return ()
    message = (
        f"The starting cover lacks {counted(missing, 'colony', 'colonies')} not found in {year}."
    )
    return (Note("not_found_at_start", message),)


def starts_from_file(
    choice: StartFile, names: Iterable[PopulationName], study: StudyGroups, study_file: Path
) -> dict[PopulationName, Start]:
    """Each population's start, from the survey of sizes that `projection.start` names."""
    sources = find_sources(choice.file, study_file, "projection.start.file")
    survey = by_population(read_sizes(sources, study))
    return {name: _start(survey[name], choice.year) for name in names}


def read_measurements(
    names: Iterable[PopulationName], study: StudyGroups, study_file: Path
) -> dict[PopulationName, pd.DataFrame]:
    """Each population's rows of its own tables, in an order that the files' does not change."""
    tables = {name: _tables(study.inputs.needs_of(name.group)) for name in names}
    readers: dict[str, set[str]] = {}
    for name, own in tables.items():
        for key in own:
            readers.setdefault(key, set()).add(name.group)
    every = {key: table for own in tables.values() for key, table in own.items()}
    rows = {key: _read(every[key], len(readers[key]) > 1, study, study_file) for key in every}
    return {
        name: joined([_of(name, rows[key]) for key in own], COLUMNS).sort_values(list(COLUMNS))
        for name, own in tables.items()
    }


def _tables(needs: Needs) -> dict[str, Measured]:
    return {table.name: table for table in (*needs.of_variants, *needs.tables)}


def _read(table: Measured, is_shared: bool, study: StudyGroups, study_file: Path) -> pd.DataFrame:
    parts = (
        _rows(table, source, is_shared, study.for_file(entry))
        for entry in table.file
        for source in find_sources([entry], study_file, f"model.{table.key}.file")
    )
    rows = pd.concat(parts).assign(table=table.name)
    if table.kind == "speed":
        _refuse_repeated_years(rows)
    return rows


def _rows(measured: Measured, source: Source, is_shared: bool, study: StudyGroups) -> pd.DataFrame:
    """A table with no taxon, or none of a `by` column, serves them all. A size survey cannot."""
    kind, levels = measured.kind, [name for name in study.levels if name != "taxon"]
    if kind == "speed":
        optional = list(dict.fromkeys(["year", "date", "taxon", *levels]))
        table = read_table(source, required=["speed"], optional=optional)
        rows = _with_years(places(table), table).assign(area_cm2=np.nan, value=_speeds(table))
        every = (at_levels(rows, table, study).assign(group=name) for name in study.groups)
        return pd.concat(every)
    if kind == "survey":
        required, optional = [*study.size_roles, *levels], ["fate"]
        (required if is_shared else optional).append("taxon")
        table = read_table(source, required=required, optional=optional)
        rows = living(table, study).assign(value=np.nan)
    else:
        table = read_table(source, required=[*study.size_roles, kind], optional=["taxon", *levels])
        rows = colonies_of(table, study)
        rows = rows.assign(value=_values(table, kind)[rows.index])
    _refuse_counts(table)
    refuse(rows[rows["area_cm2"].isna()], "the size is missing.", "Fill it in, or remove the row.")
    return at_levels(rows, table, study)


def _with_years(rows: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Where the table tells them. Two seasons' worst storms can have dates in one year."""
    if "year" in table:
        return rows.assign(year=table.text("year").mask(table.missing("year")), most_a_year=1)
    years = table.text("date").str.extract(r"(\d{4})")[0] if "date" in table else None
    return rows.assign(year=years, most_a_year=2)


def _speeds(table: Table) -> Array:
    if "taxon" in table and table.text("taxon").nunique() > 1:
        remedy = "Under `model_of`, choose each group's rows with `keep`."
        raise InputError(table.label, "water speeds are not sorted by taxon.", remedy)
    speeds = _values(table, "speed")
    cause = f"water does not move at over {_FASTEST_M_S} m/s."
    refuse(places(table)[speeds > _FASTEST_M_S], cause, "Give the water's speed, in m/s.")
    return speeds


def _values(table: Table, role: str) -> Array:
    if role == "outcome":
        outcomes: Array = np.asarray(table.text(role).map(folded).map(_OUTCOMES), float)
        cause = f"the value under '{table.header(role)}' is no outcome."
        refuse(places(table)[np.isnan(outcomes)], cause, "Write 1 or yes, or else 0 or no.")
        return outcomes
    values = amounts(table, role)
    if role != "fecundity":
        cause = f"the value under '{table.header(role)}' is zero."
        refuse(places(table)[values == 0], cause, "Correct it, or remove the row.")
    return values


def _refuse_counts(table: Table) -> None:
    for header in table.unread:
        if folded_header(header) in _COUNTS:
            raise InputError(
                table.label,
                f"its column '{header}' looks like a number of colonies, and each row counts once.",
                "Give each colony its own row; or rename that column, if it means something else.",
            )


def _refuse_repeated_years(rows: pd.DataFrame) -> None:
    earlier = rows.groupby(["group", "year", *level_columns(rows)]).cumcount()
    refuse(
        rows[(earlier >= rows["most_a_year"]) & (rows["group"] == rows["group"].iloc[0])],
        "this year already has a speed, and each row counts as one year's fastest.",
        "Give only each year's fastest, or choose one place's rows with `keep`.",
    )


def _of(name: PopulationName, rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows[rows["group"] == name.group]
    for column, level in name.at:
        rows = rows[rows[BY + column].isin([level, ""])]
    return rows


def read_comparisons(study: StudyGroups, study_file: Path) -> pd.DataFrame:
    """The values of `compare_with`: `group`, `environment`, `source` and `lambda`."""
    parts, inputs = [], study.inputs
    for name, files in inputs.compare_with.items():
        for source in find_sources(files, study_file, f"compare_with.{name}"):
            table = read_table(
                source, required=["group", "environment", "lambda"], optional=inputs.by
            )
            values: dict[str, Any] = {
                "group": _spelled_as(table.text("group"), study.groups),
                "environment": _spelled_as(table.text("environment"), inputs.environments),
                "lambda": amounts(table, "lambda"),
            }
            parts.append(at_levels(places(table).assign(source=name, **values), table, study))
    if parts:
        rows = pd.concat(parts)
        repeated = rows[rows.duplicated(["group", "environment", "source", *level_columns(rows)])]
        refuse(repeated, "this group and environment already have a value.", "Keep one.")
    return joined(parts, _COMPARISON | {BY + name: "str" for name in inputs.by})


def read_connectivity(files: Files, study: StudyGroups, study_file: Path) -> pd.DataFrame:
    """`source`, `sink` and `share`, with the sites spelled as the census spells them."""
    parts = []
    for source in find_sources(files, study_file, "projection.connectivity"):
        try:
            table = read_table(source, required=list(_CONNECTIVITY))
        except InputError as error:
            remedy = f"{error.remedy} A square matrix needs a row for each of its cells instead."
            raise InputError(error.place, error.cause, remedy) from None
        rows, (sites,) = places(table).assign(share=amounts(table, "share")), study.levels.values()
        spellings = {comparable(site): site for site in sites}
        for end in ("source", "sink"):
            rows[end] = table.text(end).map(comparable).map(spellings).array
            for typed in table.text(end)[rows[end].isna().to_numpy()].head(1):
                remedy = f"{suggestion(typed, sites)}It has {listed(sites)}."
                refuse(rows[rows[end].isna()], f"the census has no site '{typed}'.", remedy)
        parts.append(rows)
    if parts:
        rows = pd.concat(parts, ignore_index=True)
        cause = "this source and sink already have a share."
        refuse(rows[rows.duplicated(["source", "sink"])], cause, "Keep one.")
        totals = rows.groupby("source")["share"].transform("sum")
        over = rows[rows.groupby("source")["share"].cumsum() > 1 + _ROUNDING_OF_SHARES].head(1)
        for site, total in zip(over["source"], totals[over.index], strict=True):
            cause = f"the shares of {site}'s larvae add up to {total:g}."
            refuse(
                over, cause, "Give fractions of each source's larvae, which add up to 1 at most."
            )
    return joined(parts, _CONNECTIVITY).sort_values(["source", "sink"], ignore_index=True)


def _spelled_as(names: "pd.Series[str]", known: Collection[str]) -> "pd.Series[str]":
    return names.map(lambda name: spelled_as(name, known) or name)


def read_sizes(sources: Sequence[Source], study: StudyGroups) -> pd.DataFrame:
    """The living colonies of a survey of sizes: their `group`, `area_cm2` and levels."""
    several = len(study.groups) > 1
    required, optional = ["taxon"] * several, ["fate", *["taxon"] * (not several)]
    required += [name for name in study.levels if name not in required]
    optional = [role for role in optional if role not in required]
    parts = []
    for source in sources:
        own = study.for_file(source.entry)
        table = read_table(source, required=[*own.size_roles, *required], optional=optional)
        parts.append(at_levels(living(table, own), table, own))
    return pd.concat(parts)


def at_levels(rows: pd.DataFrame, table: Table, study: StudyGroups) -> pd.DataFrame:
    """Add each row's levels, as the census spells them. A table with no such column serves all."""
    for name, known in study.levels.items():
        spellings = {comparable(level): level for level in known}
        typed = table.text(name)[rows.index] if name in table else pd.Series("", rows.index)
        rows = rows.assign(**{BY + name: typed.map(comparable).map(spellings).fillna("").array})
        if name in table:
            cause = f"the census has no such {name}."
            refuse(rows[rows[BY + name] == ""], cause, f"It has {listed(known)}.")
    return rows


def living(table: Table, study: StudyGroups) -> pd.DataFrame:
    """The table's colonies that are neither dead nor lost."""
    _refuse_unmapped(table, "fate", study)
    gone = read_states(table, study.fates).isin([State.DEAD, State.UNKNOWN]).to_numpy()
    colonies = colonies_of(table, study, ignored=gone)
    return colonies[~gone[colonies.index]]


def _refuse_unmapped(table: Table, role: str, study: StudyGroups) -> None:
    header = study.columns.get(role, role)
    if role not in table and folded_header(header) in map(folded_header, table.unread):
        raise InputError(
            table.label,
            f"its column '{header}' would not be read, as census.columns is not about this file.",
            f"Name it for this file too: `{{path: …, columns: {{{role}: {header}}}}}`.",
        )


def colonies_of(table: Table, study: StudyGroups, ignored: Mask | bool = False) -> pd.DataFrame:
    """Each row's `group` and `area_cm2`, with its file and line, indexed by the table's rows."""
    _refuse_unmapped(table, "taxon", study)
    check_headers([table], study.size, study.stated, "beside this file's `path`")
    remedy = "Correct it, or remove the row if the colony is dead."
    area_cm2 = read_areas(table, "size", study.size, ignored=ignored, zero_remedy=remedy)
    colonies = places(table).assign(area_cm2=area_cm2)
    if "taxon" not in table or list(study.groups.values()) == [(SOLE_TAXON,)]:
        return pd.concat(colonies.assign(group=group) for group in study.groups or [""])

    taxa = table.text("taxon")
    groups = {}
    for taxon in taxa.unique():
        group = group_of(taxon, study.inputs)
        groups[taxon] = group if group == "" else spelled_as(group or taxon, study.groups)
        if groups[taxon] is None or not taxon:
            refuse(
                colonies[taxa == taxon],
                f"the taxon '{taxon}' is in none of the study's groups.",
                f"{suggestion(taxon, study.groups)}Correct it, or list it under exclude.",
            )
    return colonies.assign(group=taxa.map(groups))


def refuse(rows: pd.DataFrame, cause: str, remedy: str) -> None:
    """Raise an error at the first of these rows, if there is any."""
    if len(rows):
        more = f" {len(rows) - 1:,} more rows are like it." if len(rows) > 1 else ""
        raise InputError(
            f"{rows['file'].iloc[0]}, line {rows['line'].iloc[0]}", cause + more, remedy
        )


def places(table: Table) -> pd.DataFrame:
    """Each row's `file` and `line`."""
    return pd.DataFrame({"file": table.label, "line": table.lines})


def amounts(table: Table, role: str) -> Array:
    """A column of numbers, none of which may be missing or negative."""
    values = table.numbers(role)
    if (faulty := np.flatnonzero(~(values >= 0))).size:
        cause = f"the value under '{table.header(role)}' is missing or negative."
        raise table.error(int(faulty[0]), cause, "Correct it, or remove the row.")
    return values


def joined(parts: Sequence[pd.DataFrame], kinds: dict[str, str]) -> pd.DataFrame:
    """The parts as one frame with these columns and types, even if there are none."""
    rows = pd.concat(parts) if parts else pd.DataFrame(columns=list(kinds))
    return rows[list(kinds)].astype(kinds)
