"""What qualifies a fitted probability of stress."""

import pandas as pd
from scipy.special import bdtr

from coralcast.climate.scenarios import OBSERVED
from coralcast.climate.trend import Trend
from coralcast.errors import listed
from coralcast.notes import Note

_UNLIKELY = 0.01
_FEW_MODELS = 3
_FEW_YEARS = 20
_FEW_OF_AN_OUTCOME = 5
_SIMILAR_SHARE_OF_YEARS = 0.9


def fit_notes(scenario: str, own: pd.DataFrame, trend: Trend, stress_dhw: float) -> list[Note]:
    hot, cool = (own["weight"][own["stressed"] == outcome].sum() for outcome in (True, False))
    distinct_years = own["year"].nunique()
    level = trend.predict(own["year"].to_numpy()[:1])[0][0]
    found = {}
    if not hot or not cool:
        found["no_stress_years" if cool else "only_stress_years"] = (
            f"{'no' if cool else 'every'} year reaches {stress_dhw:g} DHW, so no trend can be "
            f"fitted. The probability is held at {level:.3g}, by Firth's "
            "correction. Check the MMM and the threshold."
        )
    elif trend.method == "firth":
        found["stress_separated"] = (
            "all stress years lie on one side of all the others, so the steepness of the change "
            "is unknown. Firth's correction gives a finite slope."
        )
    elif min(hot, cool) < _FEW_OF_AN_OUTCOME:
        found["few_of_one_outcome"] = (
            f"the trend rests on {hot:.4g} years with stress and {cool:.4g} without, and is "
            "uncertain."
        )
    if distinct_years == 1:
        found["single_year"] = "there is only one year, whose probability is used for all years."
    elif distinct_years < _FEW_YEARS:
        found["few_years"] = f"there are only {distinct_years} years, too few for a firm trend."
    spans = own.groupby("model")["year"].agg(["min", "max"])
    common = spans["max"].min() - spans["min"].max()
    if common < _SIMILAR_SHARE_OF_YEARS * (spans["max"].max() - spans["min"].min()):
        found["models_cover_different_years"] = (
            "the models cover different years, so a difference between them can pass for a trend."
        )
    return [Note(check, f"Under {scenario}, {message}") for check, message in found.items()]


def ensemble_notes(rows: pd.DataFrame) -> list[Note]:
    models = {str(scenario): set(own["model"]) for scenario, own in rows.groupby("scenario")}
    notes = []
    if single := [scenario for scenario, own in models.items() if len(own) == 1]:
        message = (
            f"There is one model for {listed(single)}. The interval of the probability allows for "
            "that model's weather, and not for how far climate models disagree."
        )
        notes.append(Note("one_model", message))
    if few := [scenario for scenario, own in models.items() if 1 < len(own) <= _FEW_MODELS]:
        message = (
            f"There are at most {_FEW_MODELS} models for {listed(few)}. So few say little about "
            "how far models disagree, and the interval of the probability can be very wide."
        )
        notes.append(Note("few_models", message))
    every = set(rows["model"])
    lacks = [
        f"{name} lacks {listed(sorted(every - own))}" for name, own in models.items() if every - own
    ]
    if lacks:
        message = (
            f"The scenarios have different models ({'; '.join(lacks)}), so part of the "
            "difference between scenarios may be a difference between models."
        )
        notes.append(Note("scenarios_have_different_models", message))
    return notes


def hindsight_notes(dhw: pd.DataFrame, stress_dhw: float) -> list[Note]:
    """Whether the models have stress about as often as was observed, in the years of both."""
    rows = dhw.assign(stressed=dhw["dhw_max"] >= stress_dhw)
    is_observed = rows["scenario"] == OBSERVED
    observed = rows[is_observed].groupby("year")["stressed"].max()
    models = rows[~is_observed].groupby(["year", "model"])["stressed"].mean().groupby("year").mean()
    observed, models = observed.align(models, join="inner")
    if (years := len(observed)) < _FEW_YEARS:
        return []
    # The models' share is an estimate too, and is never taken to be 0 or 1.
    hot, chance = int(observed.sum()), (models.sum() + 0.5) / (years + 1)
    if min(bdtr(hot, years, chance), bdtr(years - hot, years, 1 - chance)) > _UNLIKELY:
        return []
    message = (
        f"In the {years} years that they share, stress was observed in {hot / years:.0%} and the "
        f"models have it in {models.mean():.0%}. Their chances of stress are likely to be too "
        f"{'low' if hot / years > chance else 'high'}, at least in the coming decades."
    )
    return [Note("models_unlike_observations", message)]
