"""What fitting a population gives: the content of its parameter file."""

from dataclasses import dataclass

from coralcast.names import PopulationName
from coralcast.notes import Note
from coralcast.population.life_cycle import Form
from coralcast.study.model import RandomEffect, Shape


@dataclass(frozen=True)
class Structure:
    """How a rate's line on size differs between environments, and among levels of a column."""

    shape: Shape
    quadratic: bool = False
    random_effects: tuple[RandomEffect, ...] = ()
    borrowers: tuple[str, ...] = ()
    """The environments with too few observations. Each takes the mean of the others' lines."""
    firth: bool = False
    """Whether the data separate, so that the fit is penalised."""

    @property
    def effects_in_words(self) -> str:
        return " + ".join(
            f"{e.column} (slope)" if e.slope else e.column for e in self.random_effects
        )


@dataclass(frozen=True)
class Candidate:
    """A structure that was tried for a rate. Its likelihood is never a penalised one."""

    rate: str
    structure: Structure
    observations: int
    parameters: int | None = None
    log_likelihood: float | None = None
    rejected: str = ""
    """Why it cannot be chosen, if it cannot."""

    @property
    def aic(self) -> float:
        if self.parameters is None or self.log_likelihood is None:
            return float("nan")
        return 2 * (self.parameters - self.log_likelihood)


@dataclass(frozen=True)
class ThresholdTrial:
    """λ in each environment, had the large class begun at another size, or at none."""

    threshold_cm2: float | None
    large_transitions: int
    growth_rates: dict[str, float]


@dataclass(frozen=True)
class Fit:
    """A population's fitted vital rates."""

    name: PopulationName
    parameters: dict[str, dict[str, float]]
    """Environment, then `rate.term`."""
    std_errors: dict[str, dict[str, float]]
    """The same, for the parameters that have one."""
    sources: dict[str, dict[str, str]]
    """The same: fitted, borrowed, adjusted, derived, fixed, given, or like another environment."""
    form: Form
    structures: dict[str, Structure]
    candidates: tuple[Candidate, ...]
    notes: tuple[Note, ...]
    threshold_trials: tuple[ThresholdTrial, ...] = ()

    @property
    def group(self) -> str:
        return self.name.group

    def borrows_in(self, environment: str) -> bool:
        """Whether its rates there are largely its group's."""
        loans = {note.environment for note in self.notes if note.check == "borrowed_from_group"}
        like = next(iter(self.sources[environment].values())).removeprefix("like ")
        return environment in loans or like in loans
