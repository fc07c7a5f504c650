"""The layouts of survey file, and the roles that their columns play."""

from dataclasses import dataclass, field
from typing import Literal

LayoutName = Literal["long", "wide", "transitions", "patches", "taglab"]

NAMING_ROLES = ("colony", "taxon", "site", "plot")


@dataclass(frozen=True)
class Layout:
    required: tuple[str, ...]
    optional: tuple[str, ...]
    headers: dict[str, str] = field(default_factory=dict)
    """Role: header, where the program that writes the file has its own name for it."""

    def roles(self, measure: str) -> tuple[str, ...]:
        return with_measure((*self.required, *self.optional), measure)


LAYOUTS: dict[str, Layout] = {
    "long": Layout(("colony", "date", "size"), ("taxon", "site", "plot", "fate", "parent")),
    "wide": Layout(("colony",), ("taxon", "site", "plot", "parent")),
    "transitions": Layout(("size", "size_next"), (*NAMING_ROLES, "date", "date_next", "fate")),
    "patches": Layout(("patch", "date", "size"), (*NAMING_ROLES, "previous", "next")),
    "taglab": Layout(
        ("patch", "patch_next", "size", "size_next"),
        (*NAMING_ROLES, "date", "date_next", "fate"),
        {
            **{"patch": "Blob1", "patch_next": "Blob2", "size": "Area1", "size_next": "Area2"},
            **{"colony": "Genet", "taxon": "Class", "fate": "Action"},
        },
    ),
}
VISIT = Layout(("size",), ("fate", "date"))
"""The columns of one visit in the wide layout."""


def with_measure(roles: tuple[str, ...], measure: str) -> tuple[str, ...]:
    """Where a size is a length by a width, those two roles stand in for it."""
    parts = ("length", "width") if measure == "length_width" else ("size",)
    return tuple(dict.fromkeys(role.replace("size", part) for role in roles for part in parts))
