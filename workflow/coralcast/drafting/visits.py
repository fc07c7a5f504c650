"""Layouts with several visits in a row: wide, transitions and TagLab's matches."""

import re
from collections.abc import Sequence
from pathlib import PurePath

from coralcast.drafting.draft import Draft, names
from coralcast.drafting.fates import choose_fate, rank_fates
from coralcast.drafting.fields import Field
from coralcast.drafting.headers import EARLIER, When
from coralcast.drafting.naming import choose_date, rank_dates
from coralcast.drafting.series import Series, in_series, order_of
from coralcast.files.date_spellings import NotADateError, read_date
from coralcast.study.layouts import LAYOUTS

_DATE_IN_NAME = re.compile(r"(?<![0-9])(?:19|20)[0-9]{2}(?:-[01][0-9]-[0-3][0-9])?(?![0-9])")


def dates_of(series: Series) -> list[str] | None:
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


def at_visit_of(size: Field, fields: Sequence[Field]) -> list[Field]:
    """The fields whose headers name the same visit. Alive18 goes with Area2018."""

    def visit(field: Field) -> tuple[int, ...]:
        first, *rest = order_of(field)
        return (first % 100, *(part for part in rest if part > 0))

    return [each for each in fields if each.header.when and visit(each) == visit(size)]


def make_wide(draft: Draft, sizes: dict[str, Series]) -> None:
    """`sizes` has the series of the size, or of the length and the width."""
    draft.layout = "wide"
    series = next(iter(sizes.values()))
    dates = dates_of(series)
    labels = dates or [f.header.when.label if f.header.when else f.name for f in series.fields]
    for at, label in enumerate(labels):
        draft.visits[label] = {role: each.fields[at] for role, each in sizes.items()}
    for columns, size in zip(draft.visits.values(), series.fields, strict=False):
        for date in rank_dates(at_visit_of(size, draft.free))[:1]:
            columns["date"] = date
        for fate in rank_fates(at_visit_of(size, draft.free), size)[:1]:
            columns["fate"] = fate
    if dates:
        _doubt_century(draft, "visits", series, dates)
    elif len(draft.playing("date")) == len(labels):
        _name_by_own_dates(draft)
    else:
        draft.is_complete = False
        draft.doubt(
            "visits",
            "When was each visit? Put its date, such as 2018 or 2018-06-14, before each colon. "
            "The run stops until then.",
        )


def _name_by_own_dates(draft: Draft) -> None:
    labels = [str(columns["date"].counts.index[0]) for columns in draft.visits.values()]
    if len(set(labels)) == len(labels):
        draft.visits = dict(zip(labels, draft.visits.values(), strict=True))


def make_transitions(draft: Draft, sizes: dict[str, Series]) -> None:
    draft.layout = "transitions"
    for role, each in sizes.items():
        draft.columns[role], draft.columns[f"{role}_next"] = each.fields
    series = next(iter(sizes.values()))
    first, last = series.fields
    _date_the_interval(draft, series)
    of_first = at_visit_of(first, draft.free) if first.header.when else []
    choose_fate(draft, last, [each for each in draft.free if each not in of_first])


def _date_the_interval(draft: Draft, series: Series) -> None:
    ranked = rank_dates(draft.free)
    pairs = [each.fields for each in in_series(ranked) if len(each.fields) == 2]
    if pairs:
        draft.columns["date"], draft.columns["date_next"] = pairs[0]
    elif dates := dates_of(series):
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


def make_taglab(draft: Draft) -> bool:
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
    _date_the_interval(draft, Series((found["size"], found["size_next"])))
    return True
