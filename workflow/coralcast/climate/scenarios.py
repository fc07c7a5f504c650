"""Which scenarios are futures, and how messages name series and years."""

from collections.abc import Iterable

import pandas as pd

from coralcast.errors import InputError, listed
from coralcast.notes import Note

HISTORICAL = "historical"
UNNAMED_MODEL = "unnamed"


def is_historical(scenario: str) -> bool:
    return scenario.casefold() == HISTORICAL


def series_name(scenario: object, model: object) -> str:
    return f"scenario {scenario}" + ("" if model == UNNAMED_MODEL else f", model {model}")


def year_spans(years: Iterable[int]) -> str:
    """Such as `2001–2004, 2009`."""
    held = {int(year) for year in years}
    firsts = sorted(year for year in held if year - 1 not in held)
    lasts = sorted(year for year in held if year + 1 not in held)
    return listed(a if a == b else f"{a}–{b}" for a, b in zip(firsts, lasts, strict=True))


def futures_only(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
    """The rows of every scenario but the historical one."""
    past = frame["scenario"].map(is_historical).astype(bool)
    if past.all():
        raise InputError(
            "climate",
            "there is no future scenario.",
            f"Add rows for a scenario other than {HISTORICAL}.",
        )
    message = f"The scenario {HISTORICAL} is not a future, so it gets no probability of stress."
    return frame[~past], [Note("historical_not_projected", message, "info")] if past.any() else []
