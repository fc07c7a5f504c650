"""Years differ, heat does not help, and the doubt about the climate and the largest size."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logit

import coralcast
from coralcast.ipm.draws import Draws
from coralcast.ipm.kernel import build_kernel
from coralcast.ipm.life_cycle import life_cycle
from coralcast.ipm.long_run import with_margin
from coralcast.names import PopulationName
from coralcast.projection.drivers import Drivers
from coralcast.projection.project import project
from coralcast.projection.scenario import Change
from coralcast.projection.sweep import at_point
from tests.heated import HEATS, heated_climate, simulated_intervals
from tests.projection.managed import START, YEARLY, covers, fits_of, hats
from tests.projection.test_risk import ageless, assert_binomial
from tests.support import PLAIN_MODEL, fit_of, scenario_of, simulated_transitions

SDS = {"survival": 0.5, "growth": 0.1, "recruitment": 0.5}
YEARS = {"year_effects": True}
ESTIMATE = {"uncertainty": {"resamples": 0}}
MODELS = {
    "plain": {},
    "large class": {"large_class": 100},
    "wide classes": {"class_edges_cm2": [8, 20, 60, 150], "bins": 200},
    "power": {"transform": {"power": 0.2}},
    "parents may die": {"recruitment": {"parent_survives": False}},
}


def with_sds(scenario, sds=SDS):
    """The scenario with known sds of the years, whatever was fitted."""
    columns = {f"year_sd.{rate}": sd for rate, sd in sds.items()}
    populations = [
        replace(each, draws=Draws(each.draws.table.assign(**columns)))
        for each in scenario.populations
    ]
    return replace(scenario, populations=populations)


def alone(folder, model):
    keys = {"resample": False, "until": START + 10}
    rows = simulated_transitions(colonies=300, recruits=60)
    return fits_of(folder, keys, rows, model)[0]


def cover_of(scenario):
    (own,) = project(scenario).values()
    return np.exp(own.log_cover_cm2)


def scores_of(scenario, rate):
    """[population, trajectory, step]"""
    return np.array([each.scores.of(rate) for each in scenario.lineages()])


def in_a_year(mean, sd, score):
    """Survival whose logit is normal over years, centred by bisection to have that mean."""
    others = sd * stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
    centre = logit(mean)
    for step in 0.5 ** np.arange(30):
        centre += step * np.sign(mean - expit(centre[:, None] + others).mean(axis=1))
    return expit(centre + sd * score)


@pytest.fixture(scope="module")
def fit_with(tmp_path_factory):
    """From a name in `MODELS` to its fit."""
    return cache(lambda name: alone(tmp_path_factory.mktemp("years"), MODELS[name]))


@pytest.mark.parametrize("model", ["plain", "parents may die"])
# The product centres survival by an approximation.
@pytest.mark.parametrize(("survival_sd", "rtol"), [(0.5, 2e-3), (0.0, 1e-9)])
def test_a_projection_with_year_effects_is_the_plain_loop(fit_with, model, survival_sd, rtol):
    fit, sds = fit_with(model), SDS | {"survival": survival_sd}
    scenario, kernel = with_sds(scenario_of([fit]), sds), fit.kernel()
    area_cm2, mean = kernel.area_cm2, kernel.P.sum(axis=0)
    scores = np.stack([scores_of(scenario, rate)[0, 1] for rate in SDS], axis=1)
    n, expected = hats(fit.population.start.area_cm2, fit), []
    for survival, growth, recruitment in scores:
        alive = n * in_a_year(mean, sds["survival"], survival) / mean if sds["survival"] else n
        larger = area_cm2 * np.exp(0.1 * growth - 0.1**2 / 2)
        resize = np.array([np.interp(larger, area_cm2, hat) for hat in np.eye(len(n))])
        born = kernel.F @ (alive if model == "plain" else n)
        n = resize @ kernel.P @ alive + np.exp(0.5 * recruitment - 0.5**2 / 2) * born
        expected.append(n @ area_cm2)
    np.testing.assert_allclose(cover_of(scenario)[1, 0, 1:], expected, rtol=rtol)


@pytest.mark.parametrize("model", MODELS)
def test_the_mean_over_years_is_the_mean_kernels_projection(fit_with, model):
    fit = fit_with(model)
    scenario = with_sds(scenario_of([fit])).with_settings(trajectories=2000)
    kernel, found = fit.kernel(), cover_of(scenario)[:, 0, -1]
    cycle = life_cycle(fit.rates.form)
    mesh, resize = cycle.stages[0], np.eye(len(kernel.K))
    states, scores = np.eye(len(mesh.sizes)), stats.norm.ppf((np.arange(200) + 0.5) / 200)
    each = [mesh.resized(states, np.full(len(states), np.exp(0.1 * z - 0.005))) for z in scores]
    resize[mesh.states, mesh.states] = np.mean(each, axis=0).T
    # Years of faster and slower growth keep the mean area, but spread the sizes a little.
    mean = resize @ (kernel.P + kernel.H) + kernel.F
    rates = np.linalg.eigvals([mean, kernel.K]).real.max(axis=1)
    assert rates[0] == pytest.approx(rates[1], abs=0.003)
    start = cycle.place(np.array(fit.population.start.area_cm2))
    expected = np.linalg.matrix_power(mean, 10) @ start @ kernel.area_cm2
    assert stats.variation(found) > 0.2
    assert abs(found.mean() - expected) < 3.5 * stats.sem(found)


@pytest.mark.parametrize("substrate_cm2", ["unlimited", 45])
def test_whole_colonies_meet_the_years_and_the_crowding_that_the_vectors_do(
    tmp_path, substrate_cm2
):
    """Given its years, a trajectory is a branching process. Colonies of 10 cm² do not grow."""
    keys = {"until": 2030, "substrate_cm2": substrate_cm2, "resample": False}
    scenario = scenario_of([ageless(tmp_path, 3, 0.7, 0.3, keys=keys)])
    scenario = with_sds(scenario, {"survival": 1.0, "recruitment": 0.8})
    (found,) = project(scenario).values()
    alive = in_a_year(np.array([0.7]), 1.0, scores_of(scenario, "survival")[0])
    recruits = 0.3 * np.exp(0.8 * scores_of(scenario, "recruitment")[0] - 0.8**2 / 2)
    colonies, kept = np.exp(found.log_colonies[:, 0]), np.ones(alive.shape)
    if substrate_cm2 != "unlimited":
        recruits *= (45 - 10 * colonies[:, :-1]) / (45 - 30)
        kept = np.minimum(4.5 / (colonies[:, :-1] * alive * (1 + recruits)), 1)
    gone = np.zeros(len(alive))
    for step in reversed(range(10)):
        gone = 1 - kept[:, step] * (1 - gone)
        gone = 1 - alive[:, step] * (1 - gone * np.exp(recruits[:, step] * (gone - 1)))
    is_lucky = colonies[:, -1] > np.median(colonies[:, -1])
    for half in (is_lucky, ~is_lucky):
        assert_binomial(found.gone[half, 0, -1].mean(), (gone[half] ** 3).mean(), half.sum())


def test_scenarios_actions_and_sweep_points_meet_the_same_years(fit_with):
    fit = fit_with("plain")
    scenario = with_sds(scenario_of([fit], YEARLY.assign(probability=0.3)))
    plain = cover_of(scenario)
    assert stats.variation(plain[:, 0, -1]) > 0.2
    np.testing.assert_allclose(plain[:, 0], plain[:, 1], rtol=1e-12)
    later = cover_of(scenario.with_changes(Change({"recruitment": 2}, first=START + 6)))
    np.testing.assert_allclose(later[..., :6], plain[..., :6], rtol=1e-12)
    assert (later[..., 6:] > plain[..., 6:]).all()
    shorter = cover_of(at_point(scenario, {"until": START + 5, "recruitment": 1 + 1e-9}))
    np.testing.assert_allclose(shorter, plain[..., :6], rtol=1e-7)


def test_groups_share_half_of_a_years_variance_and_rates_and_years_none(tmp_path):
    scenario = scenario_of(fits_of(tmp_path, {"trajectories": 2000}, **ESTIMATE))
    (alpha, beta), growth = scores_of(scenario, "survival"), scores_of(scenario, "growth")[0]
    series = [alpha[:, 1:], beta[:, 1:], growth[:, 1:], alpha[:, :-1]]
    found = np.cov([each.ravel() for each in series])
    assert found[0] == pytest.approx([1, 0.5, 0, 0], abs=0.025)


def test_with_year_effects_the_sweeps_point_at_one_is_the_main_projection(tmp_path):
    keys = {"resample": False, "substrate_cm2": None}
    fits = fits_of(tmp_path, keys, model=YEARS, environments={}, **ESTIMATE)
    swept = coralcast.sweep(fits, {"survival": [1], "trajectories": 40})
    future = coralcast.project(fits)
    last = future.cover.query("year == 2040 and group != 'all'")
    assert (last["lower"] < last["upper"] / 2).all()
    assert swept["cover"].tolist() == pytest.approx(last["median"].tolist(), rel=1e-12)
    expected = future.stochastic_growth.query("group != 'all'")["lambda_s"]
    assert swept["lambda_s"].tolist() == pytest.approx(expected.tolist(), rel=1e-12)


NEVER_OR_ALWAYS = YEARLY.assign(probability=(YEARLY["scenario"] == "hot") * 1.0)


def under_heat(folder, survival, multiply=None, **projection):
    """The fit, and its cover in the last year when no year is one of stress and when all are."""
    rows = [
        simulated_transitions(1, 240, 30, 2015, survival=0),
        simulated_transitions(2, 80, survival=survival),
    ]
    environments = {"stress": {"years": [2016], "multiply": multiply or {}}}
    keys = {"heat_can_help": False, "until": START + 5, "resample": False} | projection
    (fit,) = fits_of(folder, keys, pd.concat(rows), environments=environments)
    return fit, covers([fit], chances=NEVER_OR_ALWAYS)["Alpha"][..., -1].T


def after_five_years(fit, params):
    kernel = build_kernel(life_cycle(fit.rates.form), params)
    start = hats(fit.population.start.area_cm2, fit)
    return np.linalg.matrix_power(kernel.K, 5) @ start @ kernel.area_cm2


def test_a_stress_that_helps_takes_the_pooled_rates_but_keeps_the_users_multiplier(tmp_path):
    fit, (cool, hot) = under_heat(tmp_path, 2, {"survival": 0.9})
    normal, stress = (fit.rates.parameters[name] for name in ("normal", "stress"))
    fitted = (name for name in normal if not name.endswith("multiplier"))
    pooled = {name: (240 * normal[name] + 80 * stress[name]) / 320 for name in fitted}
    assert cool == pytest.approx(after_five_years(fit, pooled))
    assert hot == pytest.approx(cool * 0.9**5)


@pytest.mark.parametrize(("survival", "can_help"), [(2, True), (-1.5, False)])
def test_a_stress_that_harms_or_may_help_is_projected_as_fitted(tmp_path, survival, can_help):
    fit, found = under_heat(tmp_path, survival, heat_can_help=can_help)
    expected = [after_five_years(fit, fit.rates.parameters[name]) for name in ("normal", "stress")]
    assert (expected[1] > expected[0]) == can_help
    assert found[:, 0] == pytest.approx(expected)


def test_in_no_resample_does_stress_raise_the_growth_rate(tmp_path):
    fit, _ = under_heat(tmp_path, 0, resample=True)
    (population,) = scenario_of([fit]).populations

    def gains(draws):
        model = life_cycle(fit.rates.form)
        kernels = [
            [build_kernel(model, draws.params(name, draw)).K for draw in range(len(draws))]
            for name in ("normal", "stress")
        ]
        return np.diff(np.linalg.eigvals(kernels).real.max(axis=-1), axis=0)[0]

    fitted = gains(fit.draws.long_run)
    assert 0.05 < (fitted > 0).mean() < 0.95
    assert gains(population.draws) == pytest.approx(np.minimum(fitted, 0))


def test_a_users_multiplier_that_helps_is_not_overridden(tmp_path):
    better = {"stress": {"like": "normal", "multiply": {"recruitment": 3}}}
    keys = {"heat_can_help": False, "until": START + 5, "resample": False}
    (fit,) = fits_of(tmp_path, keys, simulated_transitions(), environments=better, **ESTIMATE)
    normal = fit.rates.parameters["normal"]
    tripled = {**normal, "recruitment.settlement": 3 * normal["recruitment.settlement"]}
    found = covers([fit], chances=NEVER_OR_ALWAYS)["Alpha"][0, :, -1]
    assert found == pytest.approx([after_five_years(fit, each) for each in (normal, tripled)])


def test_a_slope_on_heat_that_helps_is_level_at_the_censuss_mean_heat(tmp_path):
    # The colonies do best in the hottest intervals.
    rows = simulated_intervals([12 - each for each in HEATS], 100)
    keys = {"model": PLAIN_MODEL | {"bins": 20}, "climate": heated_climate(tmp_path), **ESTIMATE}
    fit = fit_of(tmp_path, rows, projection={"by_degree": True, "until": 2030}, **keys)
    fitted = fit.heat.draws.params("normal", 0)
    projected = scenario_of([fit]).populations[0].draws.params("normal", 0)
    for rate in ("survival", "growth"):
        level = fitted[f"{rate}.intercept"] + np.mean(HEATS) * fitted[f"{rate}.dhw"]
        assert fitted[f"{rate}.dhw"] > projected[f"{rate}.dhw"] == 0
        assert projected[f"{rate}.intercept"] == pytest.approx(level)
    study = coralcast.load_study(
        {"census": {"files": str(tmp_path / "census.csv"), "layout": "transitions"}, **keys}
        | {"projection": {"by_degree": True, "until": 2030, "heat_can_help": True}}
    )
    allowed = scenario_of([replace(fit, study=study)]).populations[0].draws.params("normal", 0)
    assert allowed["survival.dhw"] == fitted["survival.dhw"]


@pytest.mark.parametrize(("resample", "expected"), [(True, [0.2, 0.3, 0.6]), (False, [0.3] * 3)])
def test_each_trajectory_has_a_chance_of_stress_within_the_tables_limits(resample, expected):
    years = np.arange(2001, 5001)
    table = pd.DataFrame({"year": years}).assign(
        scenario="s", probability=0.3, lower=0.2, upper=0.6
    )
    projection = {"trajectories": 3000, "resample": resample}
    study = coralcast.load_study({"census": {"files": "census.csv"}, "projection": projection})
    settings = study.projection_inputs(PopulationName("Alpha"))
    weather = Drivers(table).weather(years, 0.0 * years, settings, True, np.inf)
    shares = weather.schedule[:, 0].mean(axis=1)
    # By the luck of 3,000 years alone, a share's own limits are 0.016 to either side.
    assert np.quantile(shares, [0.025, 0.5, 0.975]) == pytest.approx(expected, abs=0.025)


def test_the_margin_varies_among_resamples_only_where_lambda_depends_on_it(tmp_path, fit_with):
    rows = simulated_transitions()
    keys = {"start": "stable", "trajectories": 6}
    assert "mesh.margin" not in fit_with("plain").draws.long_run.at("normal")
    # These grow by a third at any size, so they pile up at the top of the mesh.
    noise = np.random.default_rng(1).lognormal(0.3, 0.1, len(rows))
    rows["size_next"] = rows["size_next"].mask(rows["fate"] == "alive", rows["size"] * noise)
    (fit,) = fits_of(tmp_path, keys, rows, environments={})
    draws, expected = fit.draws.long_run, []
    assert set(draws.at("normal")["mesh.margin"]) == {0.1, 0.3, 0.5}
    for draw in range(1, 7):
        params = draws.params("normal", draw)
        model = life_cycle(with_margin(fit.rates.form, params["mesh.margin"]))
        expected.append(np.linalg.eigvals(build_kernel(model, params).K).real.max())
    for space in ("unlimited", None):
        (found,) = project(scenario_of([fit]).with_settings(substrate_cm2=space)).values()
        assert found.stochastic_growth[:, 0] == pytest.approx(expected)
