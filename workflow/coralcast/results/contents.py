"""What each table holds, and which of them a study's folder gets. `contents.toml` has the words."""

import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

_WORDS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
DESCRIPTIONS: dict[str, str] = {name: own.pop("holds") for name, own in _WORDS["tables"].items()}
COMMON_COLUMNS: dict[str, str] = _WORDS["common"]
OWN_COLUMNS: dict[str, dict[str, str]] = _WORDS["tables"]
"""By table. Here and in `COMMON_COLUMNS`, one key may name several columns."""
CHECKS = tomllib.loads(Path(__file__).with_name("checks.toml").read_text(encoding="utf-8"))
"""By cause, what each check means."""
# With no rows they still say something: that nothing was found.
_ALWAYS = ("notes", "data_issues")


def meanings(table: str, columns: Iterable[str]) -> dict[str, str]:
    """What these columns of a table mean. Those that share a meaning share a key."""
    entries = [*COMMON_COLUMNS.items(), *OWN_COLUMNS[table].items()]
    meaning_of = {column: text for key, text in entries for column in key.split(", ")}
    alike: dict[str, list[str]] = {}
    for column in columns:
        stem, _, end = column.rpartition("_")
        is_limit = stem in meaning_of and end in ("lower", "upper")
        if text := meaning_of.get(column, f"The limits of {stem}." * is_limit):
            alike.setdefault(text, []).append(column)
    return {", ".join(names): text for text, names in alike.items()}


def published_tables(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Those that apply to the study, and an `index` of them."""
    own = {name: rows for name, rows in tables.items() if len(rows) or name in _ALWAYS}
    index = [
        {
            "file": f"{name}.csv",
            "rows": len(rows),
            "holds": DESCRIPTIONS[name],
            "columns": ", ".join(rows.columns),
            "meanings": " | ".join(map(": ".join, meanings(name, rows.columns).items())),
        }
        for name, rows in sorted(own.items())
    ]
    return own | {"index": pd.DataFrame(index)}
