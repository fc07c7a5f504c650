"""How λ differs between sites, treatments and intervals."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from coralcast.errors import listed
from coralcast.fitting.bootstrap import resample_rates
from coralcast.fitting.parameters import Fit
from coralcast.fitting.vital_rates import fit_rates
from coralcast.ipm.draws import Draws
from coralcast.ipm.long_run import resampled_growth
from coralcast.ipm.perturbation import contributions_by_rate, midway_form
from coralcast.names import NORMAL, folded
from coralcast.notes import Note
from coralcast.study.census import Environment
from coralcast.study.inputs import ContrastInputs, ResampleInputs
from coralcast.study.model import ModelSettings, Power
from coralcast.transitions import BY

LTRE_RESAMPLES = 300
"""Each costs a kernel for every contrast, and more would hardly move a limit."""

_NOTABLE_GAP = 0.02
_NOTABLE_SHARE_MISSED = 0.25


@dataclass(frozen=True, eq=False)
class Compared:
    """One population of a group."""

    fit: Fit
    draws: Draws
    growth_rates: pd.DataFrame
    """A column for each environment, and a row for each draw."""


@dataclass(frozen=True)
class Contrasts:
    """One group's rows of the result tables `contrasts` and `contrast_ltre`."""

    differences: pd.DataFrame
    by_rate: pd.DataFrame
    notes: tuple[Note, ...]


def compare_levels(populations: Sequence[Compared], inputs: ContrastInputs) -> Contrasts:
    """The difference in λ for each pair of a group's populations that differ in one `by` column.

    A pair with the reference level also gets an LTRE, which splits that among the vital rates.
    """
    differences: list[dict[str, Any]] = []
    by_rate, notes = [], []
    for column in populations[0].fit.name.levels:
        for levels in _comparable(populations, column, inputs.reference.get(column)):
            for reference, other in combinations(levels, 2):
                for environment in other.growth_rates:
                    labels = _labels(other, reference, column) | {"environment": str(environment)}
                    row = labels | _difference(other, reference, str(environment))
                    if reference is levels[0]:
                        rates = _ltre(other, reference, str(environment))
                        if rates is None:
                            notes.append(_no_ltre_note(other, reference))
                        else:
                            by_rate.append(rates.assign(**labels))
                            row["gap"] = row["difference"] - rates["contribution"].sum()
                    differences.append(row)
    notes += _gap_notes(differences)
    return Contrasts(
        pd.DataFrame(differences),
        pd.concat(by_rate) if by_rate else pd.DataFrame(),
        tuple(dict.fromkeys(notes)),
    )


def _comparable(
    populations: Sequence[Compared], column: str, reference: str | None
) -> Iterator[list[Compared]]:
    """Sets of populations that differ only in `column`, each with its reference first."""
    alike = defaultdict(list)
    for each in populations:
        alike[tuple(level for name, level in each.fit.name.at if name != column)].append(each)
    for own in alike.values():
        first = min(
            own,
            key=lambda each: (
                folded(each.fit.name.levels[column]) != folded(reference or ""),
                any(map(each.fit.borrows_in, each.fit.parameters)),
            ),
        )
        yield [first, *(each for each in own if each is not first)]


def _labels(one: Compared, reference: Compared, column: str) -> dict[str, str]:
    levels = one.fit.name.levels
    return {BY + name: level for name, level in levels.items()} | {
        "group": one.fit.group,
        "by": column,
        "level": levels[column],
        "reference": reference.fit.name.levels[column],
    }


def _difference(one: Compared, reference: Compared, environment: str) -> dict[str, Any]:
    """λ − the reference's λ. They were resampled apart, so any pairing of draws will do."""
    rates = [each.growth_rates[environment].to_numpy() for each in (one, reference)]
    own, other = (
        values[0] + (each.draws.jackknife_factor or 1) * (values - values[0])
        for values, each in zip(rates, (one, reference), strict=True)
    )
    widened = replace(one.draws, jackknife_factor=one.draws.jackknife_factor and 1.0)
    lower, upper = widened.interval(own - other)
    return {
        "difference": own[0] - other[0],
        "lower": float(lower),
        "upper": float(upper),
        "borrowed": one.fit.borrows_in(environment) or reference.fit.borrows_in(environment),
        "gap": np.nan,
    }


def _ltre(one: Compared, reference: Compared, environment: str) -> pd.DataFrame | None:
    if (form := midway_form(one.fit.form, reference.fit.form)) is None:
        return None
    own, other = (each.draws.batches(environment, LTRE_RESAMPLES + 1) for each in (one, reference))
    rates = contributions_by_rate(form, zip(own, other, strict=True))
    lower, upper = one.draws.interval(rates.to_numpy())
    columns = {"rate": rates.columns, "contribution": rates.to_numpy()[0]}
    return pd.DataFrame(columns).assign(lower=lower, upper=upper)


def is_rough(contrast: Mapping[Any, Any]) -> bool:
    """Whether its LTRE misses too much of it to say which rate matters most."""
    most = max(_NOTABLE_GAP, _NOTABLE_SHARE_MISSED * abs(contrast["difference"]))
    return bool(abs(contrast["gap"]) > most)


def _gap_notes(contrasts: Sequence[Mapping[str, Any]]) -> Iterator[Note]:
    if rough := [row for row in contrasts if is_rough(row)]:
        pairs = dict.fromkeys(f"{row['level']} against {row['reference']}" for row in rough)
        yield Note(
            "large_contrast_gap",
            f"In {rough[0]['group']}, the LTRE misses over {_NOTABLE_SHARE_MISSED:.0%} of the "
            f"difference in λ for {listed(pairs)}. Their rates or their sizes differ too "
            "much for the split to be more than a rough guide.",
        )


def _no_ltre_note(one: Compared, reference: Compared) -> Note:
    message = (
        f"The large classes, the transforms or the covariates of {one.fit.name} and "
        f"{reference.fit.name} differ, so their difference in λ is not split among the rates. Give "
        "the group one power, one threshold that both can bear, or `projection.at`."
    )
    return Note("no_contrast_ltre", message)


def growth_by_interval(
    fit: Fit, transitions: pd.DataFrame, measurements: pd.DataFrame, inputs: ResampleInputs
) -> pd.DataFrame:
    """λ for each interval, with its limits and the rates `borrowed` from the other intervals.

    `fit` is the population's own. The rows' environments are years.
    """
    years, settings = sorted(transitions["environment"].unique()), _as_settled(fit, inputs.model)
    environments = dict.fromkeys(years, Environment())
    apart = inputs.model_copy(
        update={"model": settings, "environments": environments, "is_series": True}
    )
    own = fit_rates(transitions, measurements, apart)
    draws = resample_rates(own, transitions, measurements, apart)
    rows = []
    for year in years:
        rates = resampled_growth(own.form, draws, year)
        lower, upper = draws.interval(rates, positive=True)
        sources = own.sources[year]
        borrowed = {name.split(".")[0] for name in sources if sources[name] == "borrowed"}
        rows.append((int(year), rates[0], float(lower), float(upper), "; ".join(sorted(borrowed))))
    return pd.DataFrame(rows, columns=["year", "lambda", "lower", "upper", "borrowed"])


def _as_settled(fit: Fit, model: ModelSettings) -> ModelSettings:
    """With the large class, transform, growth shape and solved recruitment that `fit` has."""
    scale, top = fit.form.scale, fit.form.mesh.top
    keys: dict[str, Any] = {
        "large_class": "none" if top is None else float(scale.area_cm2(top)),
        "transform": Power(power=scale.power) if scale.kind == "power" else scale.kind,
        "growth_shape": fit.form.options.growth_shape,
    }
    if model.recruitment.method in ("size_structure", "calibrated"):
        settled = {"method": "given", "per_cm2": fit.parameters[NORMAL]["recruitment.settlement"]}
        idle = {"file": (), "target_lambda": None}
        keys["recruitment"] = model.recruitment.model_copy(update=settled | idle)
    return model.model_copy(update=keys)
