"""Simulated censuses and sea temperatures, from known rates; and the future that those give."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.errors import InputError
from coralcast.fitting.sample import LONG_YEARS
from coralcast.ipm.draws import Draws
from coralcast.ipm.eigen import dominant
from coralcast.ipm.kernel import build_kernel
from coralcast.ipm.life_cycle import Form, Model, life_cycle
from coralcast.ipm.mesh import Mesh
from coralcast.names import NORMAL, STRESS, PopulationName
from coralcast.projection.baseline import Projection
from coralcast.projection.colonies import Colonies, follow_colonies
from coralcast.projection.project import project
from coralcast.projection.scenario import FittedPopulation, Scenario
from coralcast.randomness import stream
from coralcast.study.simulation import TrueClimate, TrueGroup, Truth
from coralcast.transitions import snap_to_years

CENSUS, TEMPERATURES, GROWTH_RATES = (
    "simulated_census.csv",
    "simulated_sst.csv",
    "simulated_true_lambda.csv",
)
TRUTH = "simulated_truth.yaml"
COLUMNS = ["colony", "taxon", "site", "plot", "date", "size", "fate", "parent"]

_MOST_COLONIES = 5_000_000
_DAYS_A_YEAR = 365.25
# From 0.002 cm² to 120 m², so that the mesh has no say in λ.
_EVERY_SIZE = (-6.0, 14.0)
_BINS, _PROJECTED_BINS = 1000, 400


def true_model(group: TrueGroup, bins: int = _BINS) -> Model:
    """The life cycle of a group whose rates are known."""
    return life_cycle(_true_form(group, bins))


def _true_form(group: TrueGroup, bins: int) -> Form:
    mesh = Mesh(_EVERY_SIZE, bins, margin=0.0)
    return Form(mesh, _EVERY_SIZE, "spread", _EVERY_SIZE if group.splits else None)


def true_growth_rates(truth: Truth) -> pd.DataFrame:
    """The true λ of each group in each environment."""
    return pd.DataFrame(
        {
            "group": name,
            "environment": environment,
            "lambda": dominant(build_kernel(true_model(group), group.params(environment)).K)[0],
        }
        for name, group in truth.groups.items()
        for environment in truth.environments
    )


def project_truth(scenario: Scenario, truth: Truth) -> dict[PopulationName, Projection]:
    """Project a community with its true rates, from the same start and in the same weather.

    Only the weather varies, and heat does whatever the truth says, even if that is to help.
    """

    def truly(fitted: FittedPopulation) -> FittedPopulation:
        group = truth.group(fitted.name.group, scenario.study_label)
        environments = fitted.draws.environments
        if scenario.settings.by_degree:
            # The truth has no slopes on heat, and so needs its years of stress.
            environments = [*environments, *truth.environments]
        draws = Draws.of({name: group.params(name) for name in environments})
        form = _true_form(group, _PROJECTED_BINS)
        return replace(fitted, form=form, draws=draws)

    known = replace(scenario, populations=[*map(truly, scenario.populations)])
    known = known.with_settings(resample=False, whole_colonies=False)
    return {
        name: Projection(own.to_frame(), space=known.sites[name.at].space)
        for name, own in project(known, uncrowded=False).items()
    }


def simulate_census(truth: Truth) -> pd.DataFrame:
    """A census in the long layout, drawn colony by colony. Sizes are areas in cm².

    Surveyors see only what is there at a visit: every colony that grew from a recruit is a recruit
    to them, and the tag stays on one of a colony's living pieces. Every tag starts with `sim-`.
    """
    plots = _plots(truth)
    census = pd.concat(
        rows for name in truth.groups for rows in _visits_to_group(name, truth, plots)
    )
    return census[COLUMNS].reset_index(drop=True)


def _plots(truth: Truth) -> list[pd.DataFrame]:
    """For each visit, the plots in which colonies are tagged: the newest there are."""
    laid: dict[str, int] = {}
    newest: list[pd.DataFrame] = []
    for visit in truth.visits:
        rows = []
        for site, count in (visit.plots or ({} if newest else {"sim-reef": 1})).items():
            rows += [(site, laid.get(site, 0) + number + 1) for number in range(count)]
            laid[site] = rows[-1][1]
        newest.append(pd.DataFrame(rows, columns=["site", "plot"]) if rows else newest[-1])
    return newest


def _visits_to_group(name: str, truth: Truth, plots: list[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    group, rng = truth.groups[name], stream(truth.seed, "simulate", name)
    model, tags = true_model(group), _Tags(name)
    living = _tagged(name, group, 0, plots[0], tags, rng)
    yield _as_recorded(living, truth.visits[0].date)
    for index, (before, visit) in enumerate(pairwise(truth.visits), start=1):
        years = float(snap_to_years(np.array((visit.day - before.day).days / _DAYS_A_YEAR)))
        params = group.params(before.environment)
        start = Colonies.of(living["z"].to_numpy())
        try:
            found = follow_colonies(
                model, params, start, years, rng, on_mesh=False, most=_MOST_COLONIES
            )
        except InputError:
            cause = f"it would grow to over {_MOST_COLONIES:,} colonies, the limit."
            remedy = "Lower its recruitment or its colonies."
            raise InputError(f"group {name}", cause, remedy) from None
        dead = living.drop(index=pd.Index(found.origin[~found.recruited])).assign(
            z=np.nan, fate="dead", parent=""
        )
        new = _tagged(name, group, index, plots[index], tags, rng)
        living = pd.concat([_as_seen(living, found, tags), new], ignore_index=True)
        yield _as_recorded(pd.concat([living, dead]), visit.date)


class _Tags:
    def __init__(self, group: str) -> None:
        self._prefix, self._used = f"sim-{group}-", 0

    def take(self, count: int) -> list[str]:
        self._used += count
        return [f"{self._prefix}{number + 1}" for number in range(self._used - count, self._used)]


def _tagged(
    name: str,
    group: TrueGroup,
    visit: int,
    plots: pd.DataFrame,
    tags: _Tags,
    rng: np.random.Generator,
) -> pd.DataFrame:
    count = group.colonies[visit] if visit < len(group.colonies) else 0
    places = plots.iloc[rng.integers(len(plots), size=count)].reset_index(drop=True)
    return places.assign(
        colony=pd.Series(tags.take(count), dtype="str"),
        taxon=rng.choice(group.taxa or [name], count),
        z=rng.normal(group.sizes.mean, group.sizes.sd, count),
        fate="alive",
        parent="",
    )


def _as_seen(before: pd.DataFrame, found: Colonies, tags: _Tags) -> pd.DataFrame:
    seen = before.iloc[found.origin].reset_index(drop=True).assign(z=found.at)
    fragment = seen["colony"].where(~found.recruited).duplicated() & ~found.recruited
    seen["parent"] = seen["colony"].where(fragment, "")
    seen["fate"] = np.where(found.recruited, "recruit", "alive")
    new = fragment | found.recruited
    seen.loc[new, "colony"] = tags.take(int(new.sum()))
    return seen


def _as_recorded(colonies: pd.DataFrame, date: object) -> pd.DataFrame:
    """To five significant digits."""
    size = [float(f"{area:.5g}") for area in np.exp(colonies["z"])]
    return colonies.assign(date=str(date), size=size)


def study_keys(truth: Truth) -> dict[str, Any]:
    """The keys of a study that fits the simulated census as it was drawn."""
    years: dict[str, list[int]] = {environment: [] for environment in truth.environments}
    for visit, later in pairwise(truth.visits):
        years[visit.environment].append(visit.day.year)
        # Every year of it is drawn with stress, and a fit would take only one to have had any.
        if visit.environment == STRESS and (later.day - visit.day).days > LONG_YEARS * _DAYS_A_YEAR:
            years[STRESS] += range(visit.day.year, later.day.year)
    exponents = {
        name: group.params("")["fecundity.exponent"] for name, group in truth.groups.items()
    }
    environments = {name: {"years": sorted(set(own))} for name, own in years.items()}
    keys = {
        "title": "A simulated reef",
        "simulated": True,
        "census": {"files": [CENSUS], "newcomers": "tagged"},
        "groups": {name: list(group.taxa or [name]) for name, group in truth.groups.items()},
        "environments": environments,
        "model": {"fecundity": {"exponent": exponents}},
        "compare_with": {"true": GROWTH_RATES},
        "truth": TRUTH,
    }
    if truth.climate:
        keys["climate"] = {"sst": [TEMPERATURES], "mmm": truth.climate.warmest_c}
    if NORMAL not in years:
        # The census tells nothing of normal years, and a study needs them.
        keys["environments"] = {NORMAL: {"like": truth.environments[0]}, **environments}
    return keys


def simulate_temperatures(climate: TrueClimate, seed: int) -> pd.DataFrame:
    """Monthly sea temperatures in °C, of the models sim-1, sim-2 and so on, with a steady past."""
    first, parting, last = climate.years
    runs = {"historical": (first, parting, 0.0)} if first < parting else {}
    runs |= {name: (parting, last + 1, rate) for name, rate in climate.warming.items()}
    parts = []
    for model in (f"sim-{number + 1}" for number in range(climate.models)):
        sensitivity = stream(seed, "sensitivity", model).lognormal(0, climate.model_spread)
        for scenario, (start, end, per_century) in runs.items():
            years, months = np.divmod(np.arange(12 * start, 12 * end), 12)
            trend = sensitivity * per_century * (years + months / 12 - parting) / 100
            anomalies = _anomalies(climate, len(years), stream(seed, "anomalies", model, scenario))
            sst = _seasons(climate, months + 1) + trend + anomalies
            dates = [f"{year}-{month + 1:02}" for year, month in zip(years, months, strict=True)]
            parts.append(
                pd.DataFrame(
                    {"scenario": scenario, "model": model, "date": dates, "sst": sst.round(2)}
                )
            )
    return pd.concat(parts, ignore_index=True)


def _seasons(climate: TrueClimate, months: np.ndarray) -> Array:
    warmth: Array = (1 + np.cos(2 * np.pi * (months - climate.warmest_month) / 12)) / 2
    return climate.coldest_c + (climate.warmest_c - climate.coldest_c) * warmth


def _anomalies(climate: TrueClimate, months: int, rng: np.random.Generator) -> Array:
    kept = climate.anomaly_correlation
    values = rng.normal(0, climate.anomaly_sd, months)
    for month in range(1, months):
        values[month] = kept * values[month - 1] + np.sqrt(1 - kept**2) * values[month]
    return values
