"""Which layout a survey file has."""

import re
from collections.abc import Sequence
from pathlib import PurePath

from coralcast.draft import columns as vocabulary
from coralcast.draft.columns import Field, Series, in_series, order_of
from coralcast.draft.links import choose_links
from coralcast.draft.questions import doubt_cells, doubt_cover, doubt_histories
from coralcast.draft.roles import (
    choose_colony,
    choose_date,
    choose_fate,
    choose_labels,
    choose_name,
    choose_taxon,
    describe_size,
    doubt_fates,
    doubt_taxa,
    rank_dates,
    rank_fates,
    rank_sizes,
    recurrence,
)
from coralcast.draft.study import Draft, names
from coralcast.draft.tissue import doubt_tissue, tissue_fields, tissue_roles
from coralcast.errors import InputError
from coralcast.io.dates import NotADateError, read_date
from coralcast.io.headers import EARLIER, When
from coralcast.study.census import LAYOUTS

_DATE_IN_NAME = re.compile(r"(?<![0-9])(?:19|20)[0-9]{2}(?:-[01][0-9]-[0-3][0-9])?(?![0-9])")


def recognise(draft: Draft) -> None:
    """Give a draft, which has only its fields, a layout, a role for each column and its doubts."""
    is_taglab = _make_taglab(draft)
    if "taxon" not in draft.columns:
        choose_taxon(draft)
    choose_name(draft, "site", vocabulary.SITE)
    choose_name(draft, "plot", vocabulary.PLOT)
    if is_taglab:
        describe_size(draft, Series(tuple(draft.playing("size", "size_next"))))
    else:
        _choose_layout(draft)
        doubt_tissue(draft)
        doubt_fates(draft)
    doubt_taxa(draft)
    doubt_cells(draft)
    doubt_histories(draft)
    doubt_cover(draft)


def _choose_layout(draft: Draft) -> None:
    tissue = tissue_fields(draft)
    ranked = [each for each in rank_sizes(draft) if each.fields[0] not in tissue]
    sizes = _size_roles(draft, ranked)
    series = next(iter(sizes.values()), None)
    if series is None or len(series.fields) == 1:
        _make_long(draft, {role: each.fields[0] for role, each in sizes.items()})
    elif _is_one_interval(draft, series):
        _make_transitions(draft, sizes)
        choose_colony(draft)
    else:
        _make_wide(draft, sizes)
        choose_name(draft, "parent", vocabulary.PARENT)
        choose_colony(draft)
    if draft.layout in ("long", "wide") and "colony" not in draft.columns:
        draft.ask_for("colony", "the tag that a colony keeps from visit to visit")
    if series is None:
        draft.ask_for("size", "the size", "Give its measure and unit too, under `census.size`.")
        return
    describe_size(draft, series)
    rivals = [each.fields[-1] for each in ranked if each.fields[-1] in draft.free]
    if rivals or not (series.measure or series.header.unit or not series.header.words):
        draft.doubt(
            "visits" if draft.layout == "wide" else f"columns.{next(iter(sizes))}",
            f"Is {names(series.fields[-1:])} the size to use?"
            + (f" It could also be {names(rivals)}, perhaps in another unit." if rivals else ""),
        )


def _size_roles(draft: Draft, ranked: Sequence[Series]) -> dict[str, Series]:
    if not ranked:
        return {}
    best = ranked[0]
    marks = [field.header.when.label if field.header.when else "" for field in best.fields]
    dates = [each.fields for each in in_series(rank_dates(draft.free))]
    has_one_date = bool(dates) and all(len(each) == 1 for each in dates)
    if has_one_date and marks == ["1", "2"] and best.measure == "diameter":
        draft.doubt(
            "layout",
            f"{names(best.fields)} are taken as two diameters at one visit. If they are of two "
            "visits, the layout is transitions, with the roles size and size_next.",
        )
        return {"length": Series(best.fields[:1]), "width": Series(best.fields[1:])}
    if has_one_date and marks == ["1", "2"] and best.measure not in ("area", "height"):
        draft.doubt(
            "layout",
            f"{names(best.fields)} are taken as sizes at two visits. If they are two diameters at "
            "one, the layout is long, with the roles length and width and `measure: length_width`.",
        )
    has_last_size = len(marks) == 2 and marks[0] in EARLIER and not marks[1]
    if has_one_date and has_last_size and len(dates[0][0].counts) > 1:
        # The last size, copied in for the diver, adds nothing to the colony's earlier row.
        return {"size": Series(best.fields[1:])}
    if best.measure in ("length", "diameter"):
        for other in ranked[1:]:
            is_across = other.measure == "width" or other.header.has(r"min\w*|perp\w*")
            if is_across and list(map(order_of, other.fields)) == list(map(order_of, best.fields)):
                return {"length": best, "width": other}
    return {"size": best}


def _is_one_interval(draft: Draft, series: Series) -> bool:
    """Whether a row is one transition. With dated sizes, a tag and no undated fate, it is wide."""
    if len(series.fields) > 2:
        return False
    undated = [field for field in draft.free if field.header.when is None]
    is_tagged = any(field.header.weight(vocabulary.TAG) for field in undated)
    return not _dates_of(series) or not is_tagged or bool(rank_fates(undated, None))


def _make_long(draft: Draft, sizes: dict[str, Field]) -> None:
    draft.columns |= sizes
    size = next(iter(sizes.values()), None)
    if dates := rank_dates(draft.free) or choose_labels(draft):
        choose_date(draft, dates)
        if choose_links(draft, size):
            return
    draft.columns |= tissue_roles(tissue_fields(draft))
    choose_name(draft, "parent", vocabulary.PARENT)
    choose_colony(draft)
    choose_fate(draft, size, draft.free)
    tag = draft.columns.get("colony")
    is_worded = size is not None and bool(size.header.unit or Series((size,)).measure)
    if not is_worded and not (tag and (dates or tag.header.weight(vocabulary.TAG) > 2)):
        raise InputError(
            draft.file_name,
            "this does not look like a census: no column was recognised as a colony's size.",
            f"The headers are {names(draft.fields)}. Put a header such as `Area (cm2)` or "
            "`Diameter (mm)` above the sizes, or write the study file yourself.",
        )
    if not dates:
        draft.ask_for(
            "date",
            "the date or year of a visit",
            "If each visit has a file of its own, put {date} in the path where their names differ.",
        )
    elif tag and not recurrence(draft, tag):
        draft.doubt(
            "files",
            "No colony is seen on two dates, so this file alone gives no rates. List the other "
            "visits' files too, by name or with a * in the path.",
        )


# Layouts with several visits in a row: wide, transitions and TagLab's matches


def _dates_of(series: Series) -> list[str] | None:
    """The date in each header, if each has one."""
    whens = [field.header.when for field in series.fields]
    labels = [when.label for when in whens if when and (when.is_date or _is_short_year(when))]
    if len(labels) < len(whens):
        return None
    try:
        return [str(read_date(f"jan-{x}").year) if len(x) == 2 else x for x in labels]
    except NotADateError:
        return None


def _is_short_year(when: When) -> bool:
    # Area01 and Area02 are more likely the first and the second.
    return len(when.label) == 2 and when.label.isdigit() and int(when.label) > 2


def _doubt_century(draft: Draft, key: str, series: Series, dates: Sequence[str]) -> None:
    whens = [field.header.when for field in series.fields]
    if any(when and (when.century_assumed or not when.is_date) for when in whens):
        draft.doubt(
            key,
            f"The numbers in {names(series.fields)} are taken for years: {', '.join(dates)}. "
            "Correct these if they are not.",
        )


def _at_visit_of(size: Field, fields: Sequence[Field]) -> list[Field]:
    """The fields whose headers name the same visit. Alive18 goes with Area2018."""

    def visit(field: Field) -> tuple[int, ...]:
        first, *rest = order_of(field)
        return (first % 100, *(part for part in rest if part > 0))

    return [each for each in fields if each.header.when and visit(each) == visit(size)]


def _of_each_visit(draft: Draft, sizes: Sequence[Field], fields: list[Field]) -> list[list[Field]]:
    """The fields that go with each visit's size, where a fate or tissue is known to be in them.

    They go by the visit in their header, or by its year; and if no header tells, by their order.
    """
    found = [_at_visit_of(size, fields) for size in sizes]
    years = [order_of(size)[0] for size in sizes]
    rest = [each for each in fields if each.header.when and not any(each in own for own in found)]
    for own, year in zip(found, years, strict=True):
        if year > 100 and years.count(year) == 1:
            own += [each for each in rest if order_of(each)[0] in (year, year % 100)]
    if sum(map(len, found)) == len(fields) or len(fields) < 2:
        return found
    alike = [each for each in fields if each.header.words == fields[0].header.words]
    # The first visit often has none.
    if len(alike) < 2 or len(sizes) - len(alike) not in (0, 1) or len(found[-1]):
        return found
    draft.doubt(
        "visits",
        f"Do {names(alike)} go with {names(sizes[-len(alike) :])}, in that order? Their headers "
        "do not say.",
    )
    in_order = sorted(alike, key=draft.fields.index)
    return [[] for _ in sizes[len(alike) :]] + [[each] for each in in_order]


def _make_wide(draft: Draft, sizes: dict[str, Series]) -> None:
    """Give each visit its columns. `sizes` has the size's series, or the length's and width's."""
    draft.layout = "wide"
    series = next(iter(sizes.values()))
    dates = _dates_of(series)
    labels = dates or [f.header.when.label if f.header.when else f.name for f in series.fields]
    labels = [label.upper() if re.fullmatch("tp?[0-9]+", label) else label for label in labels]
    for at, label in enumerate(labels):
        draft.visits[label] = {role: each.fields[at] for role, each in sizes.items()}
    for columns, size in zip(draft.visits.values(), series.fields, strict=False):
        for date in rank_dates(_at_visit_of(size, draft.free))[:1]:
            columns["date"] = date
    tissues = _of_each_visit(draft, series.fields, tissue_fields(draft))
    for columns, tissue in zip(draft.visits.values(), tissues, strict=True):
        columns |= tissue_roles(tissue)
    fates = _of_each_visit(draft, series.fields, rank_fates(draft.free, None))
    for columns, size, own in zip(draft.visits.values(), series.fields, fates, strict=True):
        for fate in rank_fates([*own, *_at_visit_of(size, draft.free)], size)[:1]:
            columns["fate"] = fate
    if dates:
        _doubt_century(draft, "visits", series, dates)
    elif len(draft.playing("date")) == len(labels):
        _name_by_own_dates(draft)
    else:
        draft.is_complete = False
        draft.ask_for_dates(labels)


def _name_by_own_dates(draft: Draft) -> None:
    labels = [str(columns["date"].counts.index[0]) for columns in draft.visits.values()]
    if len(set(labels)) == len(labels):
        draft.visits = dict(zip(labels, draft.visits.values(), strict=True))


def _make_transitions(draft: Draft, sizes: dict[str, Series]) -> None:
    draft.layout = "transitions"
    for role, each in sizes.items():
        draft.columns[role], draft.columns[f"{role}_next"] = each.fields
    series = next(iter(sizes.values()))
    first, last = series.fields
    _date_the_interval(draft, series)
    tissue = tissue_fields(draft)
    at_first = [each for each in tissue if each.header.when == first.header.when]
    # A lone column is at the end, as a fate is.
    at_first *= len(at_first) < len(tissue) or bool(first.header.when)
    at_last = [each for each in tissue if each not in at_first]
    draft.columns |= tissue_roles(at_first) | tissue_roles(at_last, "_next")
    of_first = _at_visit_of(first, draft.free) if first.header.when else []
    choose_fate(draft, last, [each for each in draft.free if each not in of_first])


def _date_the_interval(draft: Draft, series: Series) -> None:
    ranked = rank_dates(draft.free)
    pairs = [each.fields for each in in_series(ranked) if len(each.fields) == 2]
    if pairs:
        draft.columns["date"], draft.columns["date_next"] = pairs[0]
    elif dates := _dates_of(series):
        draft.values |= dict(zip(("date", "date_next"), dates, strict=True))
        _doubt_century(draft, "files", series, dates)
        # A column that has the role's name would clash with the value.
        for field in ranked:
            for role in filter(field.is_named, ("date", "date_next")):
                draft.columns[role] = field
                del draft.values[role]
                draft.doubt(f"columns.{role}", f"Is this the {role} of {names(series.fields)}?")
    elif ranked:
        choose_date(draft, ranked)
        when = series.header.when
        if when and when.label in EARLIER and not ranked[0].is_named("date"):
            draft.columns["date_next"] = draft.columns.pop("date")
        _doubt_interval(draft, ranked)
    else:
        _date_by_name(draft)


def _doubt_interval(draft: Draft, ranked: Sequence[Field]) -> None:
    if all(re.fullmatch(r"[0-9]{4} ?[-/–] ?[0-9]{4}", value) for value in ranked[0].sample):
        return
    edge = "start" if "date" in draft.columns else "end"
    later = [each for each in ranked if (each.dates > ranked[0].dates + 0.25).mean() > 0.5]
    draft.doubt(
        "interval_years",
        f"Is {names(ranked[:1])} the {edge} of an interval of one year? If not, give the length "
        "here, or name both `date` and `date_next` under `columns`."
        + (f" {names(later)} has later dates." if later else ""),
        "interval_years: 1",
    )


def _date_by_name(draft: Draft) -> None:
    dates = _DATE_IN_NAME.findall(PurePath(draft.file_name).stem)
    if len(dates) == 2 and dates[0] < dates[1]:
        draft.values |= {"date": dates[0], "date_next": dates[1]}
        draft.doubt("files", "The dates come from the file's name. Are they those of the visits?")
    else:
        draft.doubt(
            "files",
            "When were the two visits? The file has no dates, and without them the interval is "
            "taken as one year. Put yours in this line.",
            "set: {date: YYYY, date_next: YYYY}",
        )


def _make_taglab(draft: Draft) -> bool:
    """Whether the file is TagLab's table of matches. If so, its columns get their roles."""
    layout = LAYOUTS["taglab"]
    found = {
        role: field
        for role, header in layout.headers.items()
        for field in draft.fields
        if field.is_named(header)
    }
    if not set(layout.required) <= set(found):
        return False
    draft.layout = "taglab"
    draft.columns |= found
    ends = {role: f for role in ("date", "date_next") for f in draft.fields if f.is_named(role)}
    if len(ends) == 2 and len(rank_dates(list(ends.values()))) < 2:
        # The export of genets has the maps' names, which need not be dates.
        draft.columns |= ends
        draft.ask_for_dates(name for each in ends.values() for name in each.column.cells.unique())
    else:
        _date_the_interval(draft, Series((found["size"], found["size_next"])))
    return True
