"""A study's `climate` section, step by step: files → temperatures → DHW → probability of stress."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

import pandas as pd

from coralcast.climate import tables as reading
from coralcast.climate.cmip import Extract, Listing, list_model_files
from coralcast.climate.dhw import YearlyHeat, combined, given_maxima, yearly_heat
from coralcast.climate.erddap import cached_coraltemp
from coralcast.climate.esgf import cached_cmip, years_needed
from coralcast.climate.observations import (
    Observations,
    observe,
    observed_heat,
    read_observed,
    read_observed_dhw,
)
from coralcast.climate.series import RUN, TIDY, futures_only
from coralcast.climate.stress import (
    StressProbability,
    fitted_chances,
    given_probability,
    stress_probability,
)
from coralcast.climate.tables import (
    naming_the_site,
    no_data,
    read_temperatures,
    sources_at_site,
    tidy_temperatures,
)
from coralcast.errors import InputError
from coralcast.io.download import Fetched
from coralcast.io.sources import Source, find_sources
from coralcast.io.study_file import model_sources
from coralcast.notes import Note
from coralcast.study.climate import ClimateSettings, ObservationInputs, SiteClimate
from coralcast.study.inputs import ProjectionInputs, RefitInputs
from coralcast.study.load import Study
from coralcast.study.sweep import HEAT_AXES

# The other notes about a trend are the same at every value, and the study's own has them.
_OF_THE_THRESHOLD = (
    "no_stress_years",
    "only_stress_years",
    "stress_separated",
    "few_of_one_outcome",
)


def read_observations(
    inputs: ObservationInputs, study_file: Path, fetched: Sequence[Fetched] = ()
) -> Observations:
    """A site's observations, from the files under `observed` or the CoralTemp that was fetched."""
    climate = inputs.climate
    sources = find_sources(climate.observed, study_file, "climate.observed")
    sources += _downloaded(fetched, climate, study_file, "coraltemp")
    temperatures, station_mmm_c, notes = read_observed(sources, climate, study_file)
    about_download = (note for each in fetched for note in each.notes)
    own_dhw = partial(read_observed_dhw, sources, climate)
    with naming_the_site(climate):
        return observe(temperatures, inputs, station_mmm_c, (*about_download, *notes), own_dhw)


def list_models(
    climate: ClimateSettings, study_file: Path, fetched: Sequence[Fetched] = ()
) -> list[Listing]:
    """The study's NetCDF files, listed or fetched, sorted by model and scenario."""
    sources = model_sources(climate, study_file)[0]
    own = {source.path.resolve() for source in sources}
    downloaded = _downloaded(fetched, climate, study_file, "cmip")
    sources += [source for source in downloaded if source.path.resolve() not in own]
    return list_model_files(sources, study_file)


def _downloaded(
    fetched: Sequence[Fetched], climate: ClimateSettings, study_file: Path, archive: str
) -> list[Source]:
    if climate.download is None:
        return []
    folder, key = climate.cache(study_file), f"climate.download.{archive}"
    paths = [folder / file for each in fetched for file in each.files]
    for path in paths:
        if not path.is_file():
            raise InputError(
                path.name,
                "it was downloaded, and is no longer in the folder of downloads.",
                f"Put it back, or run again with `--forcerun download_{archive}`.",
            )
    return [Source(path, path.name, key) for path in paths]


def compute_dhw(
    settings: SiteClimate,
    study_file: Path,
    observed: Observations | None = None,
    extracts: Sequence[Extract] = (),
    fetched: Sequence[Fetched] = (),
) -> YearlyHeat:
    """Each year's largest DHW: observed, from the models' temperatures, or as given in `dhw`."""
    parts = [observed_heat(observed)] if observed else []
    parts += [YearlyHeat(cells=_own(each.cells, settings), notes=each.notes) for each in extracts]
    parts += [YearlyHeat(notes=each.notes) for each in fetched]
    if settings.has_models:
        every, notes = model_temperatures(settings, study_file, extracts)
        parts.append(YearlyHeat(notes=tuple(notes)))
        with naming_the_site(settings):
            heat = yearly_heat(every, settings, observed, corrects_bias=settings.corrects_bias)
        parts.append(heat)
    if settings.dhw:
        dhw, notes = given_maxima(reading.read_dhw(settings, study_file))
        parts.append(YearlyHeat(dhw=dhw, notes=tuple(notes)))
    return combined(parts)


def model_temperatures(
    settings: SiteClimate, study_file: Path, extracts: Sequence[Extract]
) -> tuple[pd.DataFrame, list[Note]]:
    """The models' tidy temperatures, from the NetCDF files' extracts and the tables under `sst`."""
    temperatures = [_own(each.temperatures, settings)[TIDY] for each in extracts]
    notes: list[Note] = []
    sources = sources_at_site(model_sources(settings, study_file)[1], settings)
    if tables := [each for source in sources if (each := read_temperatures(source, settings, RUN))]:
        rows, notes = tidy_temperatures(tables, settings.date_order)
        temperatures.append(rows)
    if not temperatures:
        raise no_data(settings, "sst", study_file)
    return pd.concat(temperatures, ignore_index=True), notes


def _own(extracted: pd.DataFrame, settings: SiteClimate) -> pd.DataFrame:
    return extracted[extracted["site"] == settings.name].drop(columns="site")


def fit_stress(dhw: pd.DataFrame, settings: SiteClimate, study_file: Path) -> StressProbability:
    """The probability of a stress year, fitted to `dhw` or as given in `probability`."""
    if settings.probability:
        return given_probability(reading.read_probabilities(settings, study_file))
    with naming_the_site(settings):
        return stress_probability(dhw, settings.stress_dhw, settings.fit_until)


# All the steps in one process, for notebooks and for `coralcast check`


def awaited_downloads(study: Study) -> list[str]:
    """What a run would have to fetch, in words."""
    awaited = [
        f"CoralTemp{f' for {name}' * bool(name)}"
        for name, each in study.climates.items()
        if each.coraltemp
        and each.site
        and not cached_coraltemp(each.coraltemp, each.site, study.cache)
    ]
    if study.settings.climate and (cmip := study.settings.climate.cmip):
        where = study.cache, years_needed(study.settings)
        awaited += [" ".join(run) for run in cmip.runs if not cached_cmip(cmip, *run, *where)]
    return awaited


# The probability of stress at other thresholds than the study's own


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

    def __call__(
        self, point: Mapping[str, float]
    ) -> tuple[pd.DataFrame, pd.DataFrame, tuple[Note, ...]]:
        """The table of probabilities, the future DHW behind it, and the warnings about it."""
        no_recipe = {"baseline": None, "observed_mmm": None} if "mmm" in point else {}
        settings = self.settings.model_copy(update={**point, **no_recipe})
        dhw = self._dhw(point, settings)
        stress = fit_stress(dhw, settings, self.study_file)
        at = " and ".join(f"{name} {value:g}" for name, value in point.items())
        return (
            stress.table,
            future_heat(dhw),
            tuple(
                replace(note, message=f"At {at} in the sweep: {note.message}")
                for note in stress.notes
                if note.check in _OF_THE_THRESHOLD
            ),
        )

    def _dhw(self, point: Mapping[str, float], settings: SiteClimate) -> pd.DataFrame:
        if point.keys().isdisjoint(HEAT_AXES):
            assert self.dhw is not None
            return self.dhw
        key, observed = tuple(map(point.get, HEAT_AXES)), self.observed
        if key not in self._heat:
            if observed and len(observed.temperatures) and "mmm" in point:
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


# The models' heat, for a projection that needs more of it than one probability


def future_heat(dhw: pd.DataFrame) -> pd.DataFrame:
    """The yearly DHW of the future scenarios alone."""
    return futures_only(given_maxima(dhw)[0])[0]


def refitter(inputs: ProjectionInputs) -> Callable[[pd.DataFrame], pd.DataFrame] | None:
    """From `future_heat`, or a change of it, to probabilities."""
    if not (isinstance(inputs, RefitInputs) and inputs.stress_dhw and inputs.fit_until):
        return None
    return partial(fitted_chances, stress_dhw=inputs.stress_dhw, fit_until=inputs.fit_until)
