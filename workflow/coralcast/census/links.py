"""From links between patches, with fission and fusion, to transitions."""

import pandas as pd

from coralcast.census.issues import Issues
from coralcast.census.layout import as_pieces, choose_fate
from coralcast.census.states import LIVING, State
from coralcast.transitions import Fate

NO_PATCH = -1


def follow_links(links: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """A transition for each patch, and a row for each of its pieces.

    `links` has a row for each `patch` and each `patch_next` that it became, or one with `NO_PATCH`.
    `state` and `area_next_cm2` are those of the end.
    """
    living = links["state"].isin(LIVING)
    joined = _with_shares(links[living], issues)
    by_patch = joined.groupby("patch")
    count = by_patch["patch"].transform("size")
    survivors = joined.assign(
        fate=choose_fate({Fate.SPLIT: count > 1}, Fate.SURVIVED),
        pieces=count.where(count > 1),
        area_next_cm2=by_patch["area_next_cm2"].transform("sum", skipna=False),
        fusions=by_patch["fusions"].transform("sum"),
        date_next=by_patch["date_next"].transform("min"),
        visit_next=by_patch["visit_next"].transform("min"),
    )
    gone = links[~links["patch"].isin(joined["patch"])].drop_duplicates("patch")
    gone = gone.assign(fate=choose_fate({Fate.DIED: gone["state"] == State.DEAD}, Fate.UNKNOWN))
    pieces = as_pieces(survivors[count > 1], joined[count > 1])
    return pd.concat([survivors.drop_duplicates("patch"), pieces, gone], ignore_index=True)


def _with_shares(links: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """Each partner in a fusion takes a share of the fused area, in proportion to its own size."""
    fused = (links["patch_next"] != NO_PATCH) & links.duplicated("patch_next", keep=False)
    partners = links["area_cm2"].groupby(links["patch_next"]).transform("sum", skipna=False)
    first = fused & ~links.duplicated("patch_next")
    issues.at_rows(
        pd.DataFrame({"row": links.loc[first, "row_next"]}),
        "fusion",
        "Several patches fused into this one. Each survived, with a share of its area.",
        "info",
    )
    share = (links["area_cm2"] / partners).where(fused, 1)
    return links.assign(area_next_cm2=links["area_next_cm2"] * share, fusions=first.astype(int))


def note_other_taxa(rows: pd.DataFrame, earlier: "pd.Series[str]", issues: Issues) -> None:
    """`earlier` is the taxon of the patch that each row's came from."""
    changed = rows["taxon"].to_numpy() != earlier.to_numpy()
    messages = [
        f"Recorded as {now}, and before as {before}. Each interval takes the taxon at its start."
        for now, before in zip(rows.loc[changed, "taxon"], earlier[changed], strict=True)
    ]
    issues.at_rows(rows[changed], "taxon_changes", messages)
