"""A study in the making: what was recognised, and what is left to the user."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from coralcast.arrays import Integers
from coralcast.drafting.fields import Field
from coralcast.drafting.quoting import as_yaml
from coralcast.errors import listed
from coralcast.study.layouts import LayoutName, with_measure

SIZE_ROLES = ("size", "size_next", *with_measure(("size", "size_next"), "length_width"))


@dataclass(frozen=True)
class Doubt:
    key: str
    """What it stands above in the study file: a census key, or such as `columns.date`."""
    text: str
    offers: tuple[str, ...] = ()
    """Lines that are written as comments, for the user to switch on."""


@dataclass
class Draft:
    fields: Sequence[Field]
    file_name: str
    layout: LayoutName = "long"
    columns: dict[str, Field] = field(default_factory=dict)
    visits: dict[str, dict[str, Field]] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)
    """The file's `set`."""
    sheets: dict[str, dict[str, str]] = field(default_factory=dict)
    """The sheets to read, each with the values that its name gives."""
    every_sheet: bool = True
    is_complete: bool = True
    """Whether every role that the layout needs has a column."""
    size: dict[str, str] = field(default_factory=dict)
    tags_within_plot: bool = False
    doubts: list[Doubt] = field(default_factory=list)

    def doubt(self, key: str, text: str, *offers: str) -> None:
        self.doubts.append(Doubt(key, text, offers))

    def playing(self, *roles: str) -> list[Field]:
        """The fields in these roles, at any visit; in every role, if none is named."""
        places = [self.columns, *self.visits.values()]
        return [each[role] for each in places for role in each if role in roles or not roles]

    @property
    def free(self) -> list[Field]:
        """The fields that hold something and have no role yet."""
        taken = self.playing()
        return [each for each in self.fields if each not in taken and each.filled.any()]

    def codes(self, role: str) -> Integers:
        """A number for each value in that role; all alike where no column has it."""
        if role in self.columns:
            return self.columns[role].codes
        return np.zeros(len(self.fields[0].filled), dtype=np.int64)

    def ask_for(self, role: str, what: str, otherwise: str = "") -> None:
        """A role that the layout needs, and that no column seems to play."""
        self.is_complete = False
        self.doubt(
            f"columns.{role}",
            f"Which column is {what}? Unused headers: {names(self.free) or 'none'}. {otherwise}",
            f"{role}: its header",
        )


def names(fields: Iterable[Field]) -> str:
    return listed(as_yaml(each.name) for each in fields)


def rounded(value: float) -> str:
    """Three digits, with no exponent in the range of corals."""
    return f"{float(f'{value:.3g}'):,.10g}"
