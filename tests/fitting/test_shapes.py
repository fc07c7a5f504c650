"""Growth that is skewed, and survival that is curved."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from scipy.special import expit

import coralcast
from coralcast.ipm.distributions import LOST, NormalSizes, SkewedSizes
from coralcast.ipm.eigen import both_vectors
from coralcast.ipm.kernel import build_kernel
from coralcast.ipm.life_cycle import Form, Options, life_cycle
from coralcast.ipm.mesh import Mesh
from coralcast.ipm.perturbation import sensitivities
from tests.levels import census_by_site, fits_of
from tests.support import as_batch, checks, fit_of

SD = 0.3
# The share, mean and sd of each normal, in units of `SD`. Together their mean is 0.
NORMALS = [(0.2, -1.6, 1.8), (0.8, 0.4, 0.6)]
PARAMS = {
    "survival.intercept": 0.3,
    "survival.size": 0.4,
    "growth.intercept": 0.6,
    "growth.size": 0.87,
    "growth_spread.intercept": np.log(SD),
    "growth_spread.size": 0.0,
    "growth_shape.tail": 0.2,
    "growth_shape.tail_mean": -1.6,
    "growth_shape.tail_sd": 1.8,
    "growth_shape.main_sd": 0.6,
    "fecundity.exponent": 1.0,
    "recruitment.settlement": 0.004,
    "recruit_size.mean": 1.4,
    "recruit_size.sd": 0.5,
}
OUTSIDE = ["end_bins", "rescale", "lose"]


def luck(count, rng, skewed=True):
    _, means, sds = np.array(NORMALS)[(rng.random(count) >= NORMALS[0][0]) * 1].T
    return rng.normal(means, sds) if skewed else rng.normal(size=count)


def below(scores):
    return sum(share * stats.norm.cdf(scores, mean, sd) for share, mean, sd in NORMALS)


def census(colonies, seed=1, skewed=True, curve=0.0):
    rng = np.random.default_rng(seed)
    size = rng.normal(3.5, 1.2, colonies)
    alive = rng.random(colonies) < expit(0.3 + 0.4 * size + curve * (size - 3.5) ** 2)
    grown = np.exp(0.6 + 0.87 * size + SD * luck(colonies, rng, skewed))
    return pd.DataFrame(
        {"size": np.exp(size), "size_next": np.where(alive, grown, np.nan), "fate": alive * 1}
    )


def skewed_model(outside="end_bins", sizes=(0.5, 5.0), bins=50):
    options = Options(growth_shape="skewed", outside_mesh=outside)
    return life_cycle(Form(Mesh(sizes, bins), sizes, "spread", options=options))


def test_a_skewed_census_gives_its_own_distribution_of_growth(tmp_path):
    rates = fit_of(tmp_path, census(5000)).rates
    assert rates.form.options.growth_shape == "skewed"
    assert "growth_shape" in checks(rates.notes)
    growth, sizes = life_cycle(rates.form).flows[0].arrival, np.full(100_000, 3.5)
    drawn = growth.draw(rates.parameters["normal"], sizes, np.random.default_rng(1), 1.0)
    assert stats.kstest((drawn - 0.6 - 0.87 * 3.5) / SD, below).statistic < 0.025


def test_aic_finds_skew_in_most_skewed_censuses_and_in_few_normal_ones():
    def share_called_skewed(skewed):
        rng = np.random.default_rng(1)
        samples = (stats.zscore(luck(150, rng, skewed))[None] for _ in range(40))
        return np.mean([SkewedSizes.aic(each) < NormalSizes.aic(each) for each in samples])

    assert share_called_skewed(True) > 0.9
    assert share_called_skewed(False) < 0.1


def test_a_normal_census_keeps_normal_growth_and_a_straight_survival(tmp_path):
    form = fit_of(tmp_path, census(1000, skewed=False)).rates.form
    assert (form.options.growth_shape, form.survival_fitted_on) == ("normal", None)


@pytest.mark.parametrize("outside", OUTSIDE)
def test_the_kernel_is_the_mixtures_integral_and_whole_colonies_draw_it(outside):
    model = skewed_model(outside)
    mesh, growth = model.stages[0], model.flows[0].arrival
    edges = np.r_[-np.inf, mesh.edges[1:-1], np.inf] if outside == "end_bins" else mesh.edges
    shares = np.diff(below((edges[:, None] - 0.6 - 0.87 * mesh.sizes) / SD), axis=0)
    shares /= shares.sum(axis=0) if outside == "rescale" else 1
    expected = shares * expit(0.3 + 0.4 * mesh.sizes)
    np.testing.assert_allclose(build_kernel(model, PARAMS).P, expected, atol=1e-7)

    # From the smallest size, much of the tail falls off the mesh.
    smallest = np.full(100_000, mesh.sizes[0])
    states = growth.land(PARAMS, smallest, mesh, np.random.default_rng(1), 1.0)
    landed = np.bincount(states[states != LOST], minlength=len(shares)) / len(states)
    assert landed.cumsum() == pytest.approx(shares[:, 0].cumsum(), abs=0.006)


@pytest.mark.parametrize("outside", OUTSIDE)
def test_sensitivities_are_the_slopes_of_lambda(outside):
    model, params = skewed_model(outside), PARAMS | {"growth.multiplier": 0.8}
    found = sensitivities(model, as_batch(params), [both_vectors(build_kernel(model, params).K)])
    assert found.keys() == params.keys()
    for name, slope in found.items():
        above, under = (
            np.linalg.eigvals(
                build_kernel(model, params | {name: params[name] + step}).K
            ).real.max()
            for step in (1e-6, -1e-6)
        )
        assert slope.item() == pytest.approx((above - under) / 2e-6, rel=1e-4, abs=1e-6), name


def test_the_multiplier_scales_the_expected_gain_in_area():
    model = skewed_model(sizes=(-4.0, 9.0), bins=600)
    area_cm2, state = model.area_cm2, np.searchsorted(model.area_cm2, 20)

    def gain_cm2(factor):
        column = build_kernel(model, PARAMS | {"growth.multiplier": factor}).P[:, state]
        return column @ area_cm2 / column.sum() - area_cm2[state]

    assert gain_cm2(1.0) > 3
    assert gain_cm2(0.3) == pytest.approx(0.3 * gain_cm2(1.0), rel=0.001)


def test_a_curved_survival_is_found_and_is_level_beyond_the_data(tmp_path):
    rows = census(1500, curve=-0.25)
    kernel = fit_of(tmp_path, rows).kernel()
    sizes, seen = np.log(kernel.area_cm2), np.log(rows["size"])
    assert sizes.min() < seen.min() < seen.max() < sizes.max()
    curve = smf.logit("fate ~ z + I(z**2)", rows.assign(z=seen)).fit(disp=False)
    held = pd.DataFrame({"z": sizes.clip(seen.min(), seen.max())})
    assert kernel.P.sum(axis=0) == pytest.approx(curve.predict(held).to_numpy(), rel=1e-5)


def test_wide_classes_of_both_shapes_give_the_counted_transitions(tmp_path):
    rows, edges = census(5000, curve=-0.25), [0.01, 20, 100, 100_000]
    fit = fit_of(tmp_path, rows, model={"class_edges_cm2": edges}, uncertainty={"resamples": 40})
    moves = np.histogram2d(rows["size_next"].fillna(-1), rows["size"], [edges, edges])[0]
    assert pytest.approx(moves / np.histogram(rows["size"], edges)[0], abs=0.025) == fit.kernel().P
    limits = fit.table("lambda").loc[0, ["lower", "lower_surveyed", "lambda", "upper_surveyed"]]
    assert (np.diff(limits) > 0).all()
    assert "growth_shape" in set(fit.table("sensitivity").dropna()["rate"])


@pytest.mark.parametrize("reference", ["Plain", "Shaped"])
def test_a_contrast_between_sites_of_different_shapes_adds_up(tmp_path, reference):
    sites = {"Plain": census(1500, skewed=False), "Shaped": census(1500, curve=-0.25)}
    model = {"bins": 50, "recruitment": {"method": "given", "per_cm2": 0.002, "size_cm2": 4}}
    parts = (rows.assign(site=name) for name, rows in sites.items())
    keys = {"model": model, "reference": {"site": reference}, "uncertainty": {"resamples": 0}}
    plain, shaped = fits_of(census_by_site(tmp_path, *parts, **keys)).values()
    assert [each.rates.form.options.growth_shape for each in (plain, shaped)] == [
        "normal",
        "skewed",
    ]
    assert [bool(each.rates.form.survival_fitted_on) for each in (plain, shaped)] == [False, True]
    comparison = coralcast.compare([plain, shaped])
    (contrast,) = comparison.contrasts.to_dict("records")
    assert abs(contrast["gap"]) < 0.1 * abs(contrast["difference"])
    assert comparison.contrast_ltre.set_index("rate").loc["growth_shape", "contribution"] != 0
