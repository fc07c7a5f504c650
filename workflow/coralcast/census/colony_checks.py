"""Records that are more likely a slip than the truth. They are used as they stand."""

import pandas as pd

from coralcast.census.issues import Issues
from coralcast.census.layout import NO_COLONY, Linked


def check_tags(linked: Linked, tags: pd.DataFrame, issues: Issues) -> None:
    """Tags that differ only in case, spacing or padding, and never meet at one visit.

    `tags` has the `tag` and `scope` of each `colony`.
    """
    typed = pd.Series(tags["tag"].cat.categories)
    names = typed.str.lower()
    padded = names[names.str.contains(r"\D0|^0| ")].str.replace(r"\.0$", "", regex=True)
    padded = padded.str.replace(r"(^|\D)0+(\d)", r"\1\2", regex=True).str.replace(" ", "")
    one_case = typed.equals(names) or typed.equals(typed.str.upper())
    if one_case and padded.equals(names[padded.index]):
        return
    forms, distinct = pd.factorize(names.mask(names.index.isin(padded.index), padded))
    if len(distinct) == len(names):
        return
    tags = tags[tags["colony"] != NO_COLONY].drop_duplicates("colony")
    tags = tags.assign(form=tags["scope"] * len(names) + forms[tags["tag"].cat.codes])
    twins = tags.loc[tags.duplicated("form", keep=False), ["colony", "tag", "form"]]
    seen = linked.seen.merge(twins, on="colony").drop_duplicates(["colony", "visit"])
    together = seen.loc[seen.duplicated(["form", "visit"]), "form"]
    firsts = seen[~seen["form"].isin(together)].sort_values("visit").drop_duplicates("colony")
    later = firsts[firsts.duplicated("form")]
    earlier = firsts.drop_duplicates("form").set_index("form")["tag"]
    messages = [
        f"Taken for another colony than {tag}. If they are one, spell them alike."
        for tag in earlier[later["form"]]
    ]
    issues.at_rows(later, "similar_tags", messages)
