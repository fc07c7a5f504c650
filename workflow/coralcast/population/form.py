"""All of a model but its parameters. It is the same in every environment and resample."""

from dataclasses import dataclass
from typing import Literal

from coralcast.population.scale import Scale
from coralcast.population.stages import Mesh
from coralcast.study.model import Equations, ModelSettings, Outside


@dataclass(frozen=True)
class LargeClass:
    """One more state, for all the colonies above the mesh."""

    area_cm2: float
    """The mean area of those that were seen, which gives their fecundity and their cover."""
    equations: Equations


@dataclass(frozen=True)
class Options:
    """What the study chooses, whatever the data."""

    mortality_at_cm2: tuple[float, ...] = ()
    """Where survival comes from a table, its areas."""
    mortality_stepped: bool = False
    storms: bool = False
    extends: bool = False
    """Whether growth is by extension, and not about a line."""
    partial_mortality: bool = False
    outside_mesh: Outside = "end_bins"
    fecundity_factors: tuple[str, ...] = ()
    fertile_from_cm2: float = 0.0
    parent_survives: bool = True
    early_stages: tuple[str, ...] = ()

    @classmethod
    def of(cls, model: ModelSettings) -> "Options":
        survival = model.given.survival
        return cls(
            mortality_at_cm2=(survival.at_cm2 or (1.0,)) if survival and survival.mortality else (),
            mortality_stepped=bool(survival and survival.between == "stepped"),
            storms=model.storms is not None,
            extends=model.given.extends,
            partial_mortality=model.given.partial_mortality is not None,
            outside_mesh=model.outside_mesh,
            fecundity_factors=tuple(model.fecundity.factors),
            fertile_from_cm2=model.fecundity.from_cm2,
            parent_survives=model.recruitment.parent_survives,
            early_stages=tuple(stage.name for stage in model.early_stages),
        )


@dataclass(frozen=True)
class Form:
    mesh: Mesh
    growth_fitted_on: tuple[float, float]
    """The smallest and largest size behind the spread of growth."""
    recruit_sizes: Literal["spread", "one_size"]
    pieces_fitted_on: tuple[float, float] | None = None
    """The same for the spread of the pieces' sizes. With none, no colony on the mesh splits."""
    large_class: LargeClass | None = None
    options: Options = Options()

    @property
    def scale(self) -> Scale:
        return self.mesh.scale
