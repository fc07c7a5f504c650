"""The LTRE between two populations, each of which has a form of its own."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from coralcast.population.curves import Params
from coralcast.population.form import Form, LargeClass
from coralcast.population.life_cycle import life_cycle
from coralcast.population.perturbation import by_rate, ltre

_FACTORS = ("multiplier", "power", "hazard", "factor")
_OF_FISSION = ("fission", "pieces", "piece_size", "piece_size_spread")


def midway_form(one: Form, other: Form) -> Form | None:
    """It has whatever either has. None if their scales of size or their large classes differ."""
    if (one.mesh.top, one.scale) != (other.mesh.top, other.scale):
        return None
    large = None
    if one.large_class and other.large_class:
        area_cm2 = (one.large_class.area_cm2 + other.large_class.area_cm2) / 2
        large = LargeClass(area_cm2, one.large_class.equations)
    splitting = [form.pieces_fitted_on for form in (one, other) if form.pieces_fitted_on]
    return Form(
        mesh=replace(one.mesh, observed=_mean([one.mesh.observed, other.mesh.observed])),
        growth_fitted_on=_mean([one.growth_fitted_on, other.growth_fitted_on]),
        recruit_sizes="spread"
        if "spread" in (one.recruit_sizes, other.recruit_sizes)
        else "one_size",
        pieces_fitted_on=_mean(splitting) if splitting else None,
        large_class=large,
        options=one.options,
    )


def contributions_by_rate(form: Form, batches: Iterable[tuple[Params, Params]]) -> pd.DataFrame:
    """To λ of the first less λ of the second: a row for each draw, and a column for each rate."""
    completed = ((_completed(one, other), _completed(other, one)) for one, other in batches)
    return by_rate(ltre(life_cycle(form), completed))


def _completed(own: Params, other: Params) -> Params:
    """With the other's parameters too, at values that leave its own model as it is.

    What it never saw, such as the size of a recruit, is the other's, and so explains nothing.
    """
    params, ones = dict(own), np.ones_like(own["recruitment.settlement"])
    never_splits = "fission.intercept" in other and "fission.intercept" not in own
    for name in sorted(other.keys() - own.keys()):
        rate, term = name.split(".")
        unseen = name == "recruit_size.sd" or (never_splits and rate in _OF_FISSION)
        params[name] = other[name] if unseen else ones * (term in _FACTORS)
    if ("fission.intercept" in own) != ("fission.intercept" in other):
        params["fission.multiplier"] = own.get("fission.multiplier", ones) * (not never_splits)
    barren = (own["recruitment.settlement"] == 0) & (other["recruitment.settlement"] > 0)
    for name in other:
        if name.startswith("recruit_size."):
            params[name] = np.where(barren, other[name], params[name])
    return params


def _mean(ranges: list[tuple[float, float]]) -> tuple[float, float]:
    smallest, largest = np.mean(ranges, axis=0).tolist()
    return smallest, largest
