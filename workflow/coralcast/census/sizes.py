"""Sizes as they were recorded, to planar area in cm². A height stays a height, in cm."""

from collections.abc import Collection, Iterable
from itertools import combinations

import numpy as np

from coralcast.arrays import Array, Mask
from coralcast.errors import InputError
from coralcast.io.headers import Header, measure_of, read_header, size_in
from coralcast.io.tables import Table
from coralcast.io.values import quoted
from coralcast.study.census import IN_CM, SizeSettings, with_measure

# A tenth of a millimetre across, and a hectare: no coral lies outside these.
_POSSIBLE_CM = (1e-2, 1e4)
_OTHER_QUANTITIES = (
    r"vol|volume\w*|radius|radii|perim\w*|circumference|sqrt|px|pixels?|inch(es)?|ft|dm|[uμ]m"
)


def read_areas(
    table: Table, role: str, size: SizeSettings, *, ignored: Mask | bool = False, zero_remedy: str
) -> Array:
    """A column's sizes as planar area in cm²: π/4 × diameter², or π/4 × length × width.

    It is NaN where a cell is empty or `ignored`. Zero is refused, unless `zero_remedy` is empty.
    """
    parts = [
        _in_cm(table, part, size, ignored, zero_remedy)
        for part in with_measure((role,), size.measure)
    ]
    if size.measure in ("area", "height"):
        return parts[0]
    return np.pi * parts[0] * parts[-1] / 4


def _in_cm(
    table: Table, role: str, size: SizeSettings, ignored: Mask | bool, zero_remedy: str
) -> Array:
    column = table.column(role)
    recorded = np.where(ignored, np.nan, table.numbers(role))
    with np.errstate(over="ignore"):
        if size.logged:
            recorded = np.exp(recorded) if size.logged == "ln" else 10**recorded
        scaled: Array = recorded * IN_CM[size.unit]
    column.refuse(
        scaled < 0,
        "is negative",
        "Correct it, or leave the cell empty if the colony was not measured. If it is a code, "
        "list it under census.fates. If the column holds logarithms, set census.size.logged.",
    )
    if zero_remedy:
        column.refuse(scaled == 0, "is zero", zero_remedy)
    is_area = size.measure == "area"
    smallest, largest = np.power(_POSSIBLE_CM, 1 + is_area)
    column.refuse(
        (scaled > 0) & ((scaled < smallest) | (scaled > largest)),
        f"is not between {'0.01 mm² and a hectare' if is_area else '0.1 mm and 100 m'}, "
        f"read as {size.unit}",
        "Correct it, or set the unit under census.size.",
    )
    return scaled


def check_headers(
    tables: Iterable[Table], size: SizeSettings, stated: Collection[str], where: str
) -> None:
    """Refuse headers that say their sizes are not what `size` would read them as.

    The keys of `size` that the study `stated` for these tables overrule a header, but cannot make
    two headers agree. `where` says where in the study the right ones would go.
    """
    roles = with_measure(("size", "size_next"), size.measure)
    places = {each.header(role): each.label for each in tables for role in roles if role in each}
    headers = {text: read_header(text) for text in places}
    claims = {_claim(header): text for text, header in headers.items()}
    for (one, first), (other, second) in combinations(claims.items(), 2):
        if any(own and its and own != its for own, its in zip(one, other, strict=True)):
            elsewhere = f" in {places[first]}" * (places[first] != places[second])
            raise InputError(
                places[second],
                f"{quoted(second)} and {quoted(first)}{elsewhere} name different measures or "
                "units of size, and both would be read alike.",
                "Give each file its own `size`; or convert and rename the columns.",
            )
    for text, header in headers.items():
        if remedy := _remedy(header, size, stated, where):
            cause = f"the column {quoted(text)} would be read as {size.measure} in {size.unit}"
            raise InputError(places[text], f"{cause}, against its header.", remedy)


def _claim(header: Header) -> tuple[str, str]:
    """Whether it is of an area or a line, and its unit of length. Each is empty if not said."""
    kinds = {"area": "area", "size": "", None: ""}
    return kinds.get(measure_of(header), "line"), (header.unit or "").rstrip("23")


def _remedy(header: Header, size: SizeSettings, stated: Collection[str], where: str) -> str:
    """Empty if the header agrees with `size`, or is overruled."""
    now: dict[str, str] = {"measure": size.measure, "unit": size.unit}
    implied, has_measure = size_in(header, now), "measure" in stated or "unit" in stated
    if not has_measure and (header.has(_OTHER_QUANTITIES) or (header.unit or "").endswith("3")):
        return (
            "Convert it to an area, a diameter or a height, in mm, cm or m. Or, to take its "
            f"numbers as they are, add {_line(now)} {where}."
        )
    belied = (
        implied["measure"] != size.measure and not has_measure,
        implied["unit"].rstrip("2") != size.unit.rstrip("2") and "unit" not in stated,
        header.logged not in (None, size.logged, size.logged and "log") and "logged" not in stated,
    )
    if not any(belied):
        return ""
    if size.logged and "logged" in stated:
        implied["logged"] = size.logged
    others = " For logarithms to base 10, write `logged: log10`." * (header.logged == "log")
    others += " If they are no logarithms, write `logged: null`." * bool(header.logged)
    others += " Check the unit, which the header does not give." * (not header.unit)
    return (
        f"If the header is right, add {_line(implied)} {where}; if not, say there what is.{others}"
    )


def _line(size: dict[str, str]) -> str:
    keys = ", ".join(f"{key}: {value}" for key, value in size.items())
    return f"`size: {{{keys}}}`"
