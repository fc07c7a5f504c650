"""Scales of size other than ln(area in cm²)."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from coralcast.ipm import rates as curves
from coralcast.ipm.distributions import NormalSizes
from coralcast.ipm.mesh import Scale
from tests.papers import params_of
from tests.support import growth_rate, plain_fit_of, simulated_transitions

GIVEN = {"recruitment": {"method": "given", "per_cm2": 0.002, "size_cm2": 4}}


def growing_on(power, colonies, seed=1):
    rng = np.random.default_rng(seed)
    size = rng.lognormal(3.5, 1.0, colonies)
    on_scale = 0.1 * 30**power + 0.92 * size**power + rng.normal(0, 0.05 * 30**power, colonies)
    alive = rng.random(colonies) < 0.85
    size_next = np.where(alive, on_scale ** (1 / power), np.nan)
    return pd.DataFrame({"size": size, "size_next": size_next, "fate": alive.astype(int)})


@pytest.mark.parametrize("years", [1, 3])
@pytest.mark.parametrize("model", [{}, {"large_class": 150}, {"fecundity": {"exponent": 1.2}}])
def test_the_base_of_the_logarithm_and_the_unit_change_no_result(tmp_path, model, years):
    stress = {"stress": {"like": "normal", "multiply": {"growth": 0.5}}}
    rows, census = simulated_transitions(colonies=200), {"interval_years": years}
    usual, other = (
        plain_fit_of(tmp_path, rows, census, model=model | keys | {"bins": 50}, environments=stress)
        for keys in ({}, {"transform": "log10", "unit": "m2"})
    )
    for environment in ("normal", "stress"):
        assert growth_rate(other, environment) == pytest.approx(
            growth_rate(usual, environment), abs=1e-5
        )


@pytest.mark.parametrize("power", [0.25, 1])
def test_lines_on_a_power_are_those_of_statsmodels(tmp_path, power):
    rows = growing_on(power, 300)
    fit = plain_fit_of(tmp_path, rows, model=GIVEN | {"transform": {"power": power}})
    table = rows.assign(z=rows["size"] ** power, z_next=rows["size_next"] ** power)
    expected = [
        *smf.logit("fate ~ z", table).fit(disp=0).params,
        *smf.ols("z_next ~ z", table).fit().params,
    ]
    assert list(params_of(fit).values())[:4] == pytest.approx(expected, rel=1e-5)
    assert (fit.kernel().area_cm2 > 0.01).all()


@pytest.mark.parametrize("power", [0.2, 0.5])
def test_box_cox_finds_the_power_that_a_census_was_simulated_on(tmp_path, power):
    fit = plain_fit_of(tmp_path, growing_on(power, 4000), model=GIVEN | {"transform": "box_cox"})
    assert fit.rates.form.scale.power == pytest.approx(power, abs=0.02)


@pytest.mark.parametrize("scale", [Scale(), Scale("log10", unit_cm2=1e4), Scale("power", 1 / 6)])
def test_the_multiplier_halves_the_mean_gain_in_area_on_any_scale(scale):
    now, later, higher = scale.size([20.0, 30.0, 39.0])
    params = {"growth.intercept": later, "growth.size": 0.0}
    mean = curves.growth_mean(
        curves.Line("growth"),
        lambda _, sizes: np.full_like(sizes, higher - later),
        scale,
        NormalSizes.of_mean_area,
    )
    luck = np.random.default_rng(1).normal(0, higher - later, 400_000)
    whole, halved = (
        scale.area_cm2(mean(params | {"growth.multiplier": factor}, np.array([now])) + luck).mean()
        - 20
        for factor in (1, 0.5)
    )
    assert halved == pytest.approx(whole / 2, rel=0.01)
