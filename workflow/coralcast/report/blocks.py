"""What a section of the page is made of. All text is plain, and the template escapes it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from coralcast.report.gallery import Picture
from coralcast.report.wording import Estimate, counted

FEW_GROUPS = 4
"""Up to this many groups are each described in full. More are summed up, and folded away."""

_LONGEST_OPEN_TABLE = 30


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Statement:
    """A finding or a warning, with the points that bear it out."""

    text: str
    points: Sequence[str] = ()
    subject: str = ""
    """It is set in bold before the text."""


@dataclass(frozen=True)
class Cell:
    text: str
    limits: str = ""
    """Shown below the text, and smaller."""
    remark: str = ""
    """The same, below the limits."""

    @classmethod
    def of(cls, estimate: Estimate, written: Callable[[float], str]) -> "Cell":
        return cls(written(estimate.value), estimate.limits(written))


@dataclass(frozen=True)
class Table:
    caption: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    """A `Cell` is a number. Plain text is a name."""


@dataclass(frozen=True)
class Term:
    name: str
    text: str
    link: str = ""


@dataclass(frozen=True)
class Terms:
    terms: Sequence[Term]


@dataclass(frozen=True)
class Figures:
    pictures: Sequence[Picture]


@dataclass(frozen=True)
class Fold:
    summary: str
    blocks: Sequence["Block"]
    open: bool = False


@dataclass(frozen=True)
class Annex(Fold):
    """A fold that becomes a page of its own, where the report would otherwise be too large."""

    subject: str = ""
    """What it is about in full, which no other annex is."""


@dataclass(frozen=True)
class Link:
    text: str
    address: str


Block = Paragraph | Code | Statement | Table | Terms | Figures | Fold | Link


def folded_if_long(table: Table) -> Block:
    if len(table.rows) <= _LONGEST_OPEN_TABLE:
        return table
    return Fold(f"{table.caption} ({counted(len(table.rows), 'row')})", [table])
