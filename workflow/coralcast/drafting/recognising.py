"""From a file's columns to a layout and a role for each."""

from collections.abc import Sequence

from coralcast.drafting import vocabulary
from coralcast.drafting.draft import Draft, names
from coralcast.drafting.fates import choose_fate, doubt_fates, rank_fates
from coralcast.drafting.faults import doubt_cells
from coralcast.drafting.fields import Field
from coralcast.drafting.headers import EARLIER
from coralcast.drafting.histories import doubt_histories
from coralcast.drafting.links import choose_links
from coralcast.drafting.naming import choose_date, choose_name, choose_taxon, doubt_taxa, rank_dates
from coralcast.drafting.series import Series, in_series, order_of
from coralcast.drafting.sizes import rank_sizes
from coralcast.drafting.tags import choose_colony, recurrence
from coralcast.drafting.units import describe_size
from coralcast.drafting.visits import dates_of, make_taglab, make_transitions, make_wide
from coralcast.errors import InputError


def recognise(draft: Draft) -> None:
    """Fill in a draft that has only its fields."""
    is_taglab = make_taglab(draft)
    if "taxon" not in draft.columns:
        choose_taxon(draft)
    choose_name(draft, "site", vocabulary.SITE)
    choose_name(draft, "plot", vocabulary.PLOT)
    if is_taglab:
        describe_size(draft, Series(tuple(draft.playing("size", "size_next"))))
    else:
        _choose_layout(draft)
        doubt_fates(draft)
    doubt_taxa(draft)
    doubt_cells(draft)
    doubt_histories(draft)


def _choose_layout(draft: Draft) -> None:
    ranked = rank_sizes(draft)
    sizes = _size_roles(draft, ranked)
    series = next(iter(sizes.values()), None)
    if series is None or len(series.fields) == 1:
        _make_long(draft, {role: each.fields[0] for role, each in sizes.items()})
    elif _is_one_interval(draft, series):
        make_transitions(draft, sizes)
        choose_colony(draft)
    else:
        make_wide(draft, sizes)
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
    """Two dated visits are wide too, unless there is no tag, or a fate that names no visit."""
    if len(series.fields) > 2:
        return False
    undated = [field for field in draft.free if field.header.when is None]
    is_tagged = any(field.header.weight(vocabulary.TAG) for field in undated)
    return not dates_of(series) or not is_tagged or bool(rank_fates(undated, None))


def _make_long(draft: Draft, sizes: dict[str, Field]) -> None:
    draft.columns |= sizes
    size = next(iter(sizes.values()), None)
    if dates := rank_dates(draft.free):
        choose_date(draft, dates)
        if choose_links(draft, size):
            return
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
