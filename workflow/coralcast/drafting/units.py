"""What the numbers in a size column are: their measure, unit and logarithm."""

from collections.abc import Sequence

import numpy as np

from coralcast.arrays import Array
from coralcast.drafting.draft import SIZE_ROLES, Draft, names, rounded
from coralcast.drafting.series import Series

_SIDES = ("length", "width")
_PER_CM = {"mm": 10, "cm": 1, "m": 0.01}
# Medians outside these are unlikely in cm² or in cm.
_USUAL_AREA, _USUAL_LENGTH = (0.1, 5000), (0.5, 80)


def describe_size(draft: Draft, series: Series) -> None:
    """Set `size`, and ask about whatever the header does not state."""
    header, stated = series.header, series.measure
    values = np.concatenate([each.numbers for each in series.fields])
    values = values[np.isfinite(values)]
    logged = _logarithm(draft, series, values)
    is_stated = stated in ("area", "diameter", "height")
    if draft.playing("width"):
        measure, is_stated = "length_width", True
    elif stated and is_stated:
        measure = stated
    else:
        measure = "area" if stated in ("size", None) and not header.unit else "diameter"
    power = "2" if measure == "area" else ""
    length = (header.unit or _likely_unit(_unlogged(values, logged), bool(power))).removesuffix("2")
    unit = length + power
    draft.size = {"measure": measure, "unit": unit} | ({"logged": logged} if logged else {})

    if not is_stated or unit != header.unit:
        sides = [draft.playing(role)[0].numbers for role in _SIDES if draft.playing(role)]
        colonies = size_range(draft, in_cm2(draft, sides if len(sides) > 1 else [values]))
        what = "the sizes" if is_stated else f"the sizes {measure}s"
        others = "Use mm2, cm2 or m2" if power else "Use mm, cm or m"
        if not is_stated:
            others = "Use area with mm2, cm2 or m2; or diameter or height with mm, cm or m"
        draft.doubt(
            "size",
            f"Are {what} in {unit}? This is a guess, and gives colonies of {colonies}. {others}.",
        )
    if header.has(r"surf\w*"):
        draft.doubt("size", "Is this a surface in 3D? Cover is computed as if it were planar area.")
    every = draft.playing(*SIZE_ROLES)
    if len({each.header.unit for each in every} - {None}) > 1:
        draft.doubt(
            "size",
            f"The units differ among {names(every)}, and all are read as {unit}. "
            "Convert the columns to one unit.",
        )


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


def size_range(draft: Draft, sizes: Array) -> str:
    """Such as `1.5 to 267 cm², median 16.2`, of sizes from `in_cm2`."""
    sizes = sizes[(sizes > 0) & np.isfinite(sizes)]
    if not len(sizes):
        return "no size"
    low, median, high = map(rounded, np.quantile(sizes, [0, 0.5, 1]))
    unit = "cm" if draft.size["measure"] == "height" else "cm²"
    return f"{low} {unit}" if low == high else f"{low} to {high} {unit}, median {median}"


def _logarithm(draft: Draft, series: Series, values: Array) -> str | None:
    logged, negative = series.header.logged, values[values < 0]
    if logged == "log":
        draft.doubt("size", "The sizes are logarithms, taken as ln. Are they log10?")
        return "ln"
    # TagLab may write -1 for the area of a blob that is not there.
    if not logged and len(negative) and draft.layout != "taglab":
        draft.doubt(
            "size",
            f"Why are there negative sizes, down to {negative.min():g}? If the file holds "
            "logarithms, add `logged: ln` or `logged: log10`. List a code under `fates`.",
        )
    return logged


def _likely_unit(sizes: Array, is_area: bool) -> str:
    small, large = _USUAL_AREA if is_area else _USUAL_LENGTH
    median = np.median(sizes[sizes > 0]) if (sizes > 0).any() else small
    return "m" if median < small else "mm" if median > large else "cm"
