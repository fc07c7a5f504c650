"""The probability of stress at other thresholds than the study's own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from coralcast.climate.heat import yearly_heat
from coralcast.climate.observations import Observations, observe
from coralcast.climate.siting import naming_the_site
from coralcast.climate.stages import fit_stress, model_temperatures
from coralcast.errors import InputError
from coralcast.files.netcdf.extracted import Extract
from coralcast.notes import Note
from coralcast.study.climate import ObservationInputs, SiteClimate
from coralcast.study.sweep_axes import HEAT_AXES

# The other notes about a trend are the same at every value, and the study's own has them.
_OF_THE_THRESHOLD = (
    "no_stress_years",
    "only_stress_years",
    "stress_separated",
    "few_of_one_outcome",
)


@dataclass(frozen=True, eq=False)
class SweptClimate:
    """A site's climate. Only the steps that an axis changes are taken again."""

    settings: SiteClimate
    study_file: Path
    probability: pd.DataFrame | None = None
    """The study's own, for a sweep that leaves the climate alone."""
    dhw: pd.DataFrame | None = None
    """The study's own, for a sweep that changes no more than `stress_dhw`."""
    observed: Observations | None = None
    extracts: Sequence[Extract] = ()
    _heat: dict[tuple[float | None, ...], pd.DataFrame] = field(default_factory=dict)

    def __call__(self, point: Mapping[str, float]) -> tuple[pd.DataFrame, tuple[Note, ...]]:
        """The table of probabilities, and the warnings about it."""
        if not point:
            assert self.probability is not None
            return self.probability, ()
        no_recipe = {"baseline": None, "observed_mmm": None} if "mmm" in point else {}
        settings = self.settings.model_copy(update={**point, **no_recipe})
        stress = fit_stress(self._dhw(point, settings), settings, self.study_file)
        at = " and ".join(f"{name} {value:g}" for name, value in point.items())
        return stress.table, tuple(
            replace(note, message=f"At {at} in the sweep: {note.message}")
            for note in stress.notes
            if note.check in _OF_THE_THRESHOLD
        )

    def _dhw(self, point: Mapping[str, float], settings: SiteClimate) -> pd.DataFrame:
        if point.keys().isdisjoint(HEAT_AXES):
            assert self.dhw is not None
            return self.dhw
        key, observed = tuple(map(point.get, HEAT_AXES)), self.observed
        if key not in self._heat:
            if observed and "mmm" in point:
                refuse_fixed_mmm(settings, observed, self.study_file.name)
                inputs = ObservationInputs.model_construct(climate=settings, needs_dhw=False)
                observed = observe(observed.temperatures, inputs)
            with naming_the_site(settings):
                heat = yearly_heat(
                    self._temperatures, settings, observed, corrects_bias=settings.corrects_bias
                )
            self._heat.clear()
            self._heat[key] = heat.dhw
        return self._heat[key]

    @cached_property
    def _temperatures(self) -> pd.DataFrame:
        return model_temperatures(self.settings, self.study_file, self.extracts)[0]


def refuse_fixed_mmm(settings: SiteClimate, observed: Observations, study_label: str) -> None:
    if settings.corrects_bias and observed.baseline and observed.baseline.source == "station":
        raise InputError(
            f"{study_label}, key sweep.mmm",
            "it has no effect, as the models are corrected to a NOAA station with its own MMM.",
            "Sweep hotspot_threshold or stress_dhw in its place.",
        )
