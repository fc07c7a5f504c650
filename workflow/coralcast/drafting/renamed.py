"""Sheets that lack a column of the others, or have it under another header."""

from collections.abc import Sequence

from coralcast.drafting.draft import SIZE_ROLES, Draft, names
from coralcast.drafting.fates import rank_fates
from coralcast.drafting.fields import Field
from coralcast.drafting.opening import Sheet
from coralcast.drafting.quoting import as_yaml
from coralcast.drafting.series import measure_of
from coralcast.names import folded_header


def doubt_other_headers(draft: Draft, sheets: Sequence[Sheet]) -> None:
    for sheet in sheets:
        lacking = [field for field in draft.playing() if not _is_in(sheet, field)]
        if not lacking:
            continue
        own: dict[str, Field] = {}
        for role, field in draft.columns.items():
            # A column that stands beside the usual one anywhere is not that one renamed.
            others = [
                other
                for other in draft.free
                if _is_in(sheet, other)
                and other not in own.values()
                and not any(_is_in(each, other) and _is_in(each, field) for each in sheets)
            ]
            if field in lacking and (likeliest := _likeliest(role, field, others)):
                own[role] = likeliest
        if own:
            _offer(draft, sheet, own)
        if rest := [f for f in lacking if f not in (draft.columns[role] for role in own)]:
            draft.doubt(
                "files",
                f"{sheet.label} lacks {names(rest)}. If it has that under another header, rename "
                "it. Only if it has no such values, add the header above an empty column.",
            )


def _is_in(sheet: Sheet, field: Field) -> bool:
    return folded_header(field.name) in sheet.headers


def _likeliest(role: str, usual: Field, others: list[Field]) -> Field | None:
    if role == "fate":
        return next(iter(rank_fates(others, None)), None)
    alike = [other for other in others if other.is_numeric == usual.is_numeric]
    if role in SIZE_ROLES:
        alike = [other for other in alike if measure_of(other.header) or other.header.unit]

    def likeness(other: Field) -> tuple[bool, bool]:
        return other.header.when == usual.header.when, other.header.words == usual.header.words

    return max(alike, key=likeness, default=None)


def _offer(draft: Draft, sheet: Sheet, own: dict[str, Field]) -> None:
    offers = [f"columns: {as_yaml({role: field.name for role, field in own.items()})}"]
    sizes = [field for role, field in own.items() if role in SIZE_ROLES]
    if sizes and draft.size:
        offers.append(f"size: {as_yaml(_size_of(sizes[0], draft.size))}")
    draft.doubt(
        f"sheet {sheet.name}",
        f"{sheet.label} lacks {names(draft.columns[role] for role in own)}. Does it have "
        f"{names(own.values())} instead? If so, use what is offered below"
        f"{', and check its unit' if sizes else ''}. The run stops until you say.",
        *offers,
    )


def _size_of(field: Field, usual: dict[str, str]) -> dict[str, str]:
    """What its header does not say is as in the other sheets."""
    header, measure = field.header, usual["measure"]
    stated = measure_of(header)
    if measure != "length_width" and stated in ("area", "diameter", "height"):
        measure = stated
    elif measure == "area" and (stated in ("length", "width") or header.unit):
        measure = "diameter"
    unit = (header.unit or usual["unit"]).rstrip("23") + "2" * (measure == "area")
    logged = {"logged": "log10" if header.logged == "log10" else "ln"} if header.logged else {}
    return {"measure": measure, "unit": unit} | logged
