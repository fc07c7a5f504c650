"""What the `previous` and `next` cells of the patches layout name: patches, or a fate."""

import re

import pandas as pd

from coralcast.census.cells import Cells
from coralcast.census.states import STATES, State, as_code, as_states, own_meanings, usual_meanings
from coralcast.errors import listed

SEPARATOR = "\x1f"


def read_links(cells: Cells, role: str) -> tuple["pd.Series[str]", "pd.Series[str]"]:
    """The patches that each row names, with `SEPARATOR` between them; and the fate that it gives.

    A negative number says that there is no such patch, and is given as dead under either role.
    """
    text = pd.Series(cells.value(role), range(len(cells.table)), dtype="str")
    patches = cells.table.text("patch")
    # A sign that is in the patches' own names does not part them.
    signs = "".join(sign for sign in ",;|+& " if not patches.str.contains(sign, regex=False).any())
    if signs:
        text = text.str.replace(f" *[{re.escape(signs)}]+ *", SEPARATOR, regex=True)

    own = own_meanings(cells.settings.fates)
    codes = set(map(as_code, text[text.str.fullmatch(r"[-−][0-9]+([.,]0+)?")])) - set(own)
    if len(codes) > 1:
        remedy = (
            "Say under census.fates which of these mean dead, recruit or unknown: "
            f"{listed(sorted(codes))}."
        )
        rows = cells.at(text.map(as_code).isin(codes))
        cause = f"the column '{cells.table.header(role)}' has several negative codes."
        cells.issues.refuse(rows, "unknown_fate", cause, remedy)
    meanings = usual_meanings(None) | dict.fromkeys(codes, State.DEAD) | own
    # The study may give a meaning to a word for missing.
    typed = text.mask(text == "", cells.name(role))
    states = as_states(typed, meanings).fillna(State.UNSTATED.value).astype(STATES)
    return text.where(states == State.UNSTATED, ""), states


def find_patches(rows: pd.DataFrame, role: str) -> pd.DataFrame:
    """here, name, there: for each patch that a row names, the index of both rows, or NaN.

    Names may be used again at each visit, so a name is that of the nearest date in its direction.
    """
    names = rows.loc[rows[role] != "", role].str.split(SEPARATOR).explode().astype("str")
    names = names[names != ""]
    named = rows.loc[names.index, ["scope", "date"]].assign(here=names.index, name=names)
    known = rows[["scope", "date"]].assign(name=rows["patch"], there=rows.index)
    # A column of whole numbers with blanks in it is often saved as 12.0, and either may be one.
    typed, pointed = named["name"], named["name"] + ".0"
    other = pointed.where(pointed.isin(known["name"]), typed.str.removesuffix(".0"))
    named["name"] = typed.where(typed.isin(known["name"]), other)
    found = pd.merge_asof(
        named.sort_values("date"),
        known.sort_values("date"),
        on="date",
        by=["scope", "name"],
        direction="forward" if role == "next" else "backward",
        allow_exact_matches=False,
    )
    return found[["here", "name", "there"]]
