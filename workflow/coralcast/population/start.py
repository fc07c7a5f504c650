"""Where a population's projection starts."""

from dataclasses import dataclass

from coralcast.notes import Note


@dataclass(frozen=True)
class Start:
    """The colonies alive in the first year. With none, only larvae and outplants come."""

    year: int | None
    """None in a study that has no census, and no file to start from."""
    area_cm2: tuple[float, ...]
    stable: bool = False
    """Whether to spread their cover over the stable sizes of the normal environment."""
    notes: tuple[Note, ...] = ()
    observed_cm2: float = 0.0
    """Its cover at the last census, wherever it starts. The vital rates hold at that cover."""
