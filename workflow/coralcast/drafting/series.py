"""Columns that hold one quantity at several visits."""

from collections.abc import Sequence
from dataclasses import dataclass

from coralcast.drafting import vocabulary
from coralcast.drafting.fields import Field
from coralcast.drafting.headers import Header


@dataclass(frozen=True)
class Series:
    """Columns whose headers differ only in their visit, in order; or one column alone."""

    fields: tuple[Field, ...]

    @property
    def header(self) -> Header:
        return self.fields[0].header

    @property
    def measure(self) -> str | None:
        return measure_of(self.header)


def measure_of(header: Header) -> str | None:
    if header.unit and header.unit.endswith("2"):
        return "area"
    if header.words == ("d",) and header.when:
        return "diameter"
    # In "size as diameter", the more exact word counts.
    return next((name for name, words in vocabulary.MEASURE.items() if header.has(words)), None)


def in_series(fields: Sequence[Field]) -> list[Series]:
    found: list[list[Field]] = []
    for field in fields:
        for members in found:
            if _continues(members, field.header):
                members.append(field)
                break
        else:
            found.append([field])
    return [Series(tuple(sorted(members, key=order_of))) for members in found]


def _continues(members: list[Field], header: Header) -> bool:
    first = members[0].header
    alike = (first.words, first.logged) == (header.words, header.logged)
    return alike and all(member.header.when != header.when for member in members)


def order_of(field: Field) -> tuple[int, ...]:
    return field.header.when.order if field.header.when else (0,)
