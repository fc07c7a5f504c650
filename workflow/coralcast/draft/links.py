"""The columns of the patches layout, whose values name patches of another visit."""

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Mask
from coralcast.draft import columns as vocabulary
from coralcast.draft.columns import Field
from coralcast.draft.roles import likeness, recurrence, tag_rows
from coralcast.draft.study import Draft, names

_BETWEEN_LINKS = r"\s*[,;|]\s*"
_NO_PATCH = r"-[0-9.]+"
_NAMED_SHARE = 0.8


def choose_links(draft: Draft, size: Field | None) -> bool:
    """Whether there are links. If so, the columns of patches and links get their roles."""
    candidates = {field: _links(draft, field) for field in draft.free if _may_link(field)}
    sizes = size.numbers if size else np.ones(len(draft.fields[0].filled))
    found: list[tuple[float, dict[str, Field]]] = []
    for patch in draft.free if candidates else []:
        if patch.filled.mean() < 0.9 or tag_rows(draft, patch, "site").duplicated().mean() > 0.1:
            continue
        best: dict[str, tuple[float, Field]] = {}
        for field, links in candidates.items():
            if field is not patch and (named := _names_patches(draft, links, patch, sizes)):
                role, score = named
                if role not in best or score > best[role][0]:
                    best[role] = score, field
        # A colony that keeps its tag, and names its parent if it is a fragment, is no patch.
        is_colony = len(best) == 1 and recurrence(draft, patch) > 0.3
        if best and not (is_colony and all(f.filled.mean() < 0.3 for _, f in best.values())):
            score = sum(each for each, _ in best.values()) + patch.header.weight(vocabulary.PATCH)
            found.append((score, {"patch": patch} | {role: f for role, (_, f) in best.items()}))
    if not found:
        return False
    (score, columns), *rest = sorted(found, key=lambda each: -each[0])
    draft.layout = "patches"
    draft.columns |= columns
    if rivals := [other["patch"] for its_score, other in rest if its_score > score - 0.5]:
        draft.doubt("columns.patch", f"Is this what the links name? So may be {names(rivals)}.")
    return True


def unlinked(draft: Draft, role: str) -> Mask:
    """The rows that say nothing under this role, and that no link the other way names."""
    silent = np.ones(len(draft.fields[0].filled), dtype=bool)
    if role in draft.columns:
        silent &= ~draft.columns[role].filled
    other = "previous" if role == "next" else "next"
    if other in draft.columns:
        links = _links(draft, draft.columns[other])
        silent[_nearest(draft, links, draft.columns["patch"], other)["row_y"]] = False
    return silent


def _may_link(field: Field) -> bool:
    when = field.header.when
    is_worded = field.header.has(vocabulary.LINK) or (when is not None and when.label.isalpha())
    is_coded = field.is_numeric and bool(field.column.cells.str.fullmatch(_NO_PATCH).any())
    return (is_worded or is_coded) and not field.header.unit


def _rows(draft: Draft, patches: "pd.Series[str]") -> pd.DataFrame:
    date = draft.columns["date"].dates
    return pd.DataFrame({"site": draft.codes("site"), "date": date, "patch": patches})


def _links(draft: Draft, field: Field) -> pd.DataFrame:
    rows = _rows(draft, field.column.cells)[field.filled]
    links = rows.assign(patch=rows["patch"].str.split(_BETWEEN_LINKS, regex=True)).explode("patch")
    links = links.astype({"patch": "str"})
    return links[~links["patch"].str.fullmatch(_NO_PATCH)].reset_index(names="row")


def _nearest(draft: Draft, links: pd.DataFrame, patch: Field, role: str) -> pd.DataFrame:
    """Each link's own `row_x`, and the `row_y` of the patch that it names in that direction."""
    targets = _rows(draft, patch.column.cells).reset_index(names="row")
    pairs = links.reset_index(names="link").merge(targets, on=["site", "patch"])
    gap = (pairs["date_y"] - pairs["date_x"]) * (1 if role == "next" else -1)
    return pairs.assign(gap=gap)[gap > 0].sort_values("gap").drop_duplicates("link")


def _names_patches(
    draft: Draft, links: pd.DataFrame, patch: Field, sizes: Array
) -> tuple[str, float] | None:
    """The direction in which the links name these patches, and how well."""
    # Numbers of quadrats are also numbers of patches, but each is shared by many rows.
    if links.empty or links.duplicated(["site", "date", "patch"]).mean() > 0.5:
        return None
    options = []
    for role in ("previous", "next"):
        nearest = _nearest(draft, links, patch, role)
        if (share := len(nearest) / len(links)) >= _NAMED_SHARE:
            alike = likeness(sizes[nearest["row_x"]], sizes[nearest["row_y"]])
            options.append((role, 3 * share + 2 * alike))
    return max(options, key=lambda option: option[1], default=None)
