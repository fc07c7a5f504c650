"""Which scenarios are futures, and how messages name series and years."""

from collections.abc import Iterable

import pandas as pd

from coralcast.errors import InputError, listed
from coralcast.notes import Note

HISTORICAL = "historical"
OBSERVED = "observed"
UNNAMED_MODEL = "unnamed"


def is_historical(scenario: str) -> bool:
    return scenario.casefold() == HISTORICAL


def is_past(scenario: str) -> bool:
    return scenario.casefold() in (HISTORICAL, OBSERVED)


def series_name(scenario: object, model: object, member: object = "") -> str:
    if scenario == model == OBSERVED:
        return "the observed series"
    name = f"scenario {scenario}" + ("" if model == UNNAMED_MODEL else f", model {model}")
    return name + (f", member {member}" if member else "")


def model_name(model: str) -> str:
    named = {UNNAMED_MODEL: "the temperatures", OBSERVED: "the observations"}
    return named.get(model, f"model {model}")


def year_spans(years: Iterable[int]) -> str:
    """Such as `2001–2004, 2009`."""
    held = {int(year) for year in years}
    firsts = sorted(year for year in held if year - 1 not in held)
    lasts = sorted(year for year in held if year + 1 not in held)
    return listed(a if a == b else f"{a}–{b}" for a, b in zip(firsts, lasts, strict=True))


def futures_only(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
    """The rows of every scenario but the historical and the observed one."""
    past = frame["scenario"].map(is_past).astype(bool)
    if past.all():
        raise InputError(
            "climate",
            "there is no future scenario.",
            f"Add rows for a scenario other than {HISTORICAL}.",
        )
    message = f"The scenario {HISTORICAL} is not a future, so it gets no probability of stress."
    notes = [Note("historical_not_projected", message, "info")]
    return frame[~past], notes if any(map(is_historical, frame["scenario"].unique())) else []
