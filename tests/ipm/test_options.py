"""Each option of the life cycle, against a kernel that is built cell by cell."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import expit
from scipy.stats import gumbel_r, norm

import coralcast
from coralcast.ipm.kernel import build_kernel
from coralcast.ipm.life_cycle import life_cycle
from tests.papers import GIVEN, STORMS, given_fit, params_of

FACTORS = {"ripe": {"intercept": -3, "size": 1}, "female": {"intercept": 1, "area": -0.01}}
STAGES = [{"name": "larva", "survival": 0.01}, {"name": "settler", "survival": 0.5}]
EXTENDING = {
    "transform": {"power": 0.5},
    "given": {
        "growth": {"extension_mm": 11},
        "survival": {"at_cm2": [1, 100], "mortality": [0.3, 0.1]},
        "partial_mortality": {"chance": 0.6, "over_years": 3, "loses": [0.1, 0.3]},
    },
}
MODELS = {
    "rescale": {"outside_mesh": "rescale", "mesh": {"first_cm2": 2, "last_cm2": 200}},
    "lose": {"outside_mesh": "lose", "mesh": {"first_cm2": 2, "last_cm2": 200}},
    "classes": {"mesh": None, "bins": 200, "class_edges_cm2": [1, 10, 30, 200, 5000]},
    "storms": {"storms": STORMS},
    "factors": {"fecundity": {"factors": FACTORS, "from_cm2": 10}},
    "stages": {"early_stages": STAGES, "recruitment": GIVEN["recruitment"] | {"per_cm2": 1}},
    "extension": EXTENDING,
}


def survival_at(area_cm2):
    return expit(0.3 + 0.4 * np.log(area_cm2))


def dominant(matrix):
    return np.linalg.eigvals(matrix).real.max()


@pytest.mark.parametrize("name", ["rescale", "lose", "classes"])
def test_growth_beyond_the_ends_and_between_unequal_classes(name):
    fit = given_fit(MODELS[name])
    edges, area_cm2 = fit.rates.form.mesh.edges, fit.kernel().area_cm2
    if name == "classes":
        assert area_cm2 == pytest.approx(np.sqrt([10, 300, 6000, 1e6]))
        assert not fit.kernel().F[1:].any()
        edges = np.array([-np.inf, *edges[1:-1], np.inf])
    else:
        assert area_cm2[[0, -1]] == pytest.approx([2, 200])
    for column, area in enumerate(area_cm2):
        shares = np.diff(norm.cdf(edges, 0.6 + 0.87 * np.log(area), 0.4))
        shares /= shares.sum() if name == "rescale" else 1
        assert fit.kernel().P[:, column] == pytest.approx(shares * survival_at(area), abs=1e-7)


def test_storm_survival_is_the_chance_that_the_threshold_is_above_the_shape_factor():
    stormier = {"stress": {"like": "normal", "multiply": {"storms": 1.2}}}
    fit = given_fit(MODELS["storms"], environments=stormier)
    for environment, weaker in {"normal": 1, "stress": 1.2**2}.items():
        kernel = fit.kernel(environment)
        for area, lives in list(zip(kernel.area_cm2, kernel.P.sum(axis=0), strict=True))[::12]:
            mean, threshold = (
                1.6869 + 0.5436 * np.log10(area / 1e4),
                gumbel_r(15.53 / weaker, 7.8 / weaker),
            )
            holds = quad(lambda x, m=mean, t=threshold: norm.pdf(x, m, 0.3827) * t.sf(10**x), -4, 5)
            assert lives == pytest.approx(survival_at(area) * holds[0], abs=1e-5)


@pytest.mark.parametrize("survives", [True, False])
def test_fecundity_is_the_product_of_its_factors(survives):
    recruitment = GIVEN["recruitment"] | {"parent_survives": survives}
    kernel = given_fit(MODELS["factors"] | {"recruitment": recruitment}).kernel()
    area = kernel.area_cm2
    expected = 0.004 * area * expit(np.log(area) - 3) * expit(1 - 0.01 * area) * (area >= 10)
    assert kernel.F.sum(axis=0) == pytest.approx(expected * (survival_at(area) if survives else 1))


def test_early_stages_delay_recruits_as_the_renewal_equation_says():
    plain = given_fit({"recruitment": GIVEN["recruitment"] | {"per_cm2": 0.005}}).kernel()
    growth_rate = dominant(given_fit(MODELS["stages"]).kernel().K)
    assert dominant(plain.P + plain.F / growth_rate**2) == pytest.approx(growth_rate)


def test_early_stages_are_no_colonies_in_a_projection(tmp_path):
    (tmp_path / "start.csv").write_text("size\n20\n300\n")
    start = {"file": str(tmp_path / "start.csv"), "year": 2020}
    fit = given_fit(MODELS["stages"], projection={"start": start, "until": 2030, "trajectories": 1})
    vector = life_cycle(fit.rates.form).place(np.array([20.0, 300.0]))
    last = np.linalg.matrix_power(fit.kernel().K, 10) @ vector
    expected = (last[:-2].sum() / 2) ** 0.1
    assert coralcast.project(fit).stochastic_growth["lambda_s"][0] == pytest.approx(expected)
    assert coralcast.sweep(fit, {"survival": [1]})["lambda_s"].item() == pytest.approx(expected)


@pytest.mark.parametrize("between", ["interpolated", "stepped"])
def test_extension_tissue_loss_and_a_table_of_mortality_give_the_expected_area(between):
    given = EXTENDING["given"] | {"survival": EXTENDING["given"]["survival"] | {"between": between}}
    kernel = given_fit(EXTENDING | {"given": given}).kernel()
    area, injured = kernel.area_cm2[1:-2], 1 - 0.4 ** (1 / 3)
    lives = np.where(area < 100, 0.7, 0.9)
    if between == "interpolated":
        lives = np.clip(0.7 + 0.1 * np.log10(area), 0.7, 0.9)
    grown = np.pi * (np.sqrt(area / np.pi) + 1.1) ** 2
    assert kernel.P.sum(axis=0)[1:-2] == pytest.approx(lives)
    assert (kernel.area_cm2 @ kernel.P)[1:-2] == pytest.approx(
        lives * ((1 - injured) * grown + injured * 0.8 * area)
    )


@pytest.mark.parametrize("name", MODELS)
def test_sensitivities_are_the_slopes_of_lambda(name):
    fit = given_fit(MODELS[name])
    model = life_cycle(fit.rates.form)
    for row in fit.table("sensitivity").to_dict("records"):
        key = f"{row['rate']}.{row['term']}"
        value = params_of(fit).get(key, 1.0)
        above, below = (
            dominant(build_kernel(model, params_of(fit) | {key: value + step}).K)
            for step in (1e-6, -1e-6)
        )
        assert row["sensitivity"] == pytest.approx((above - below) / 2e-6, rel=1e-3, abs=1e-5), key


def test_an_open_population_settles_at_its_equilibrium_cover():
    fit, vector = given_fit(), np.zeros(60)
    kernel = fit.kernel()
    for _ in range(600):
        vector = kernel.P @ vector + kernel.F[:, 0] / kernel.F[:, 0].sum()
    measures = fit.table("eigen_analysis").set_index("measure")["estimate"]
    assert measures["equilibrium_cover"] == pytest.approx(kernel.area_cm2 @ vector)
