"""What fitting a population gives: the content of its parameter file."""

from dataclasses import dataclass
from typing import Literal

from coralcast.notes import Note
from coralcast.population.life_cycle import Form

Shape = Literal["separate", "shared_slope", "one_line", "constant"]


@dataclass(frozen=True)
class Structure:
    """How a rate's line on size differs between environments."""

    shape: Shape
    borrowers: tuple[str, ...] = ()
    """The environments with too few observations. Each takes the mean of the others' lines."""
    firth: bool = False
    """Whether the data separate, so that the fit is penalised."""


@dataclass(frozen=True)
class Candidate:
    """A structure that was tried for a rate. Its likelihood is never a penalised one."""

    rate: str
    structure: Structure
    observations: int
    parameters: int
    log_likelihood: float

    @property
    def aic(self) -> float:
        return 2 * (self.parameters - self.log_likelihood)


@dataclass(frozen=True)
class Fit:
    """A population's fitted vital rates."""

    group: str
    parameters: dict[str, dict[str, float]]
    """Environment, then `rate.term`."""
    std_errors: dict[str, dict[str, float]]
    """The same, for the parameters that were estimated."""
    sources: dict[str, dict[str, str]]
    """Environment, then rate: fitted, borrowed, given, or like another environment."""
    form: Form
    structures: dict[str, Structure]
    candidates: tuple[Candidate, ...]
    notes: tuple[Note, ...]
