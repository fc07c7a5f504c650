"""What the numbers in a size column are: their measure, unit and logarithm."""

from collections.abc import Sequence

import numpy as np

from coralcast.arrays import Array
from coralcast.drafting.draft import Draft, names, rounded
from coralcast.drafting.series import Series

_PER_CM = {"mm": 10, "cm": 1, "m": 0.01}
# Medians outside these are unlikely in cm² or in cm.
_USUAL_AREA, _USUAL_LENGTH = (0.1, 5000), (0.5, 80)


def describe_size(draft: Draft, series: Series) -> None:
    """Set `size`, and ask about whatever the header does not state."""
    header, stated = series.header, series.measure
    values = np.concatenate([each.numbers for each in series.fields])
    values = values[np.isfinite(values)]
    logged = _logarithm(draft, series, values)
    measure = {"area": "area", "diameter": "diameter", "height": "height"}.get(stated or "")
    if draft.playing("width"):
        measure = "length_width"
    elif measure is None:
        measure = "area" if stated in ("size", None) and not header.unit else "diameter"
        draft.doubt(
            "size",
            f"What was measured under {names(series.fields[:1])}? It is taken as the colony's "
            f"{measure}. The measures are area, diameter (of a circle) and height.",
        )
    values = _unlogged(values, logged)
    power = 2 if measure == "area" else 1
    unit = header.unit
    if unit is None or unit.endswith("2") != (power == 2):
        unit = _suggest_unit(draft, values[values > 0], power, unit)
    every = draft.playing("size", "size_next", "length", "length_next", "width", "width_next")
    if len({each.header.unit for each in every} - {None}) > 1:
        draft.doubt(
            "size",
            f"The units differ among {names(every)}, and all are read as {unit}. "
            "Convert the columns to one unit.",
        )
    draft.size = {"measure": measure, "unit": unit} | ({"logged": logged} if logged else {})


def _unlogged(values: Array, logged: str | None) -> Array:
    if not logged:
        return values
    return np.exp(np.clip(values, -50, 50) * (1 if logged == "ln" else np.log(10)))


def in_cm2(draft: Draft, sides: Sequence[Array]) -> Array:
    """From one column of sizes, or from a length and a width. A height stays a height."""
    per_cm = _PER_CM[draft.size["unit"].removesuffix("2")]
    first, last = (_unlogged(sides[at], draft.size.get("logged")) / per_cm for at in (0, -1))
    with np.errstate(over="ignore"):
        by_measure = {"area": first / per_cm, "height": first}
        return by_measure.get(draft.size["measure"], np.pi / 4 * first * last)


def _logarithm(draft: Draft, series: Series, values: Array) -> str | None:
    logged, negative = series.header.logged, np.unique(values[values < 0])
    if logged == "log":
        draft.doubt("size", "The sizes are logarithms, taken as ln. Are they log10?")
        return "ln"
    if not logged and len(negative):
        draft.doubt(
            "size",
            f"{(values < 0).sum():,} sizes are negative, down to {negative[0]:g}. If the file holds "
            "logarithms, add `logged: ln` or `logged: log10`. If these are codes, empty the cells.",
        )
    return logged


def _suggest_unit(draft: Draft, values: Array, power: int, hint: str | None) -> str:
    suffix = "2" * (power - 1)
    if not len(values):
        values = np.ones(1)
    low, median, high = np.quantile(values, [0, 0.5, 1])
    small, large = _USUAL_AREA if power == 2 else _USUAL_LENGTH
    unit = hint or ("m" if median < small else "mm" if median > large else "cm")

    def in_cm(value: float, unit: str) -> str:
        return rounded(value / _PER_CM[unit] ** power)

    shown = "cm²" if power == 2 else "cm"
    others = [f"{in_cm(median, each)} with {each}{suffix}" for each in _PER_CM if each != unit]
    draft.doubt(
        "size",
        f"The header does not state the unit. With {unit}{suffix}, sizes run from "
        f"{in_cm(low, unit)} to {in_cm(high, unit)} {shown}, and the median is "
        f"{in_cm(median, unit)}; it would be {' and '.join(others)}.",
    )
    return unit + suffix
