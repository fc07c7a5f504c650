"""Features combine: simulated studies that use many at once, held to plain loops."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

import coralcast
from coralcast.ipm.kernel import build_kernel
from coralcast.ipm.life_cycle import life_cycle
from tests.heated import FIRST, HEATS, heated_climate, simulated_intervals
from tests.projection.managed import YEARLY, between_thirds, fits_of, hats, recruit_sizes, slowed
from tests.projection.test_risk import assert_binomial, gone_by_each_year
from tests.support import PLAIN_FUTURE, PLAIN_MODEL, census_of, fit_of, simulated_transitions

START = FIRST + len(HEATS)
YEARS = range(START + 1, START + 9)
RUNS = {
    ("mild", "a"): [0, 0, 1, 0, 0, 4, 0, 2],
    ("mild", "b"): [0, 3.5, 0, 0, 5, 0, 0, 0],
    ("mild", "c"): [2, 0, 0, 0, 0, 0, 9, 0],
    ("hot", "a"): [0, 6, 0, 14, 0, 8, 4.5, 16],
    ("hot", "b"): [5, 0, 0, 0, 7.5, 13, 2, 9],
    ("hot", "c"): [0, 0, 10, 4, 4, 0, 12, 6],
}
"""The DHW of each year, by scenario and climate model."""
STRESS_DHW, STRESS_SURVIVAL = 4, 0.8
STRESS = {"stress": {"like": "normal", "multiply": {"survival": STRESS_SURVIVAL}}}
LARVAE, FROM_ELSEWHERE = {"Alpha": 3, "Beta": 20}, {"Alpha": 0, "Beta": 0.4}
ACTIONS = {
    "nursery": {
        "outplant": {"group": "Beta", "colonies": 80, "size_cm2": 30, "first_year_loss": 0.25},
        "from": START + 2,
        "to": START + 5,
    },
    "shade": {"cool_dhw": 2, "multiply": {"recruitment": 1.5}, "groups": ["Alpha"]},
}


def climate_of(folder, runs=RUNS):
    rows = [
        (*run, year, dhw) for run, own in runs.items() for year, dhw in zip(YEARS, own, strict=True)
    ]
    table = pd.DataFrame(rows, columns=["scenario", "model", "year", "dhw_max"])
    table.to_csv(folder / "runs.csv", index=False)
    return heated_climate(folder) | {"dhw": str(folder / "runs.csv"), "stress_dhw": STRESS_DHW}


def splitting_colonies(taxon, seed):
    """Visits in the long layout. Heat kills and stunts, and some survivors split in two."""
    rng, visits = np.random.default_rng(seed), []
    size, tags = rng.normal(3.5, 1.1, 120), np.arange(120)

    def record(tags, size, visit, **more):
        own = {"colony": [f"{taxon}{tag}" for tag in tags], "size": np.exp(size)}
        visits.append(pd.DataFrame(own).assign(date=f"{FIRST + visit}-07-01", **more))

    record(tags, size, 0, fate="alive")
    for visit, dhw in enumerate(HEATS, start=1):
        lives = rng.random(len(size)) < expit(1.2 + 0.3 * size - 0.15 * dhw)
        record(tags[~lives], np.full((~lives).sum(), np.nan), visit, fate="dead")
        tags, size = tags[lives], size[lives]
        splits = rng.random(len(size)) < expit(-4 + 0.4 * size)
        pieces = size[splits] - rng.uniform(1, 2, splits.sum())
        grown = 0.75 + 0.87 * size - 0.02 * dhw + rng.normal(0, 0.3, len(size))
        size = np.where(splits, size - rng.uniform(0.6, 1, len(size)), grown)
        recruits = rng.normal(1.6, 0.4, 15)
        new = 1000 * visit + np.arange(len(pieces) + len(recruits))
        parents = [f"{taxon}{tag}" for tag in tags[splits]]
        record(tags, size, visit, fate="alive")
        record(new[: len(pieces)], pieces, visit, fate="alive", parent=parents)
        record(new[len(pieces) :], recruits, visit, fate="recruit")
        tags, size = np.concatenate([tags, new]), np.concatenate([size, pieces, recruits])
    return pd.concat(visits).assign(taxon=taxon)


def plain_kernels(fit):
    """A function from a year's DHW to its kernel, by a model that knows nothing of heat."""
    params = fit.heat.draws.params("normal", 0)
    model = life_cycle(replace(fit.heat.form, terms={}, colonies=()))

    @cache
    def kernel(dhw, gain=1.0):
        own, held = dict(params) | {"growth.multiplier": gain}, min(dhw, max(HEATS))
        for rate in ("survival", "growth"):
            own[f"{rate}.intercept"] += held * params[f"{rate}.dhw"]
        if fit.heat.form.large_class:
            own["progression.intercept"] += held * params["progression.dhw"]
            effect = held * params["survival.dhw"] + params["large.survival_shift"]
            own["large.survival"] = expit(logit(params["large.survival"]) + effect)
        return build_kernel(model, own)

    return kernel


class Reef:
    """Two groups on one substrate, with everything at once."""

    def __init__(self, folder):
        rows = pd.concat([splitting_colonies("Alpha", 1), splitting_colonies("Beta", 2)])
        self.start_cm2 = rows[rows["date"] == f"{START}-07-01"]["size"].sum()
        self.substrate_cm2 = round(1.3 * self.start_cm2)
        projection = PLAIN_FUTURE | {
            "by_degree": True,
            "until": YEARS[-1],
            "trajectories": 3,
            "resample": False,
            "substrate_cm2": self.substrate_cm2,
            "larval_supply": LARVAE,
            "recruits_from_elsewhere": FROM_ELSEWHERE,
        }
        census = census_of(
            folder,
            rows.to_csv(index=False),
            climate=climate_of(folder),
            environments=STRESS,
            model=PLAIN_MODEL | {"bins": 25, "large_class": 120},
            uncertainty={"resamples": 0},
            projection=projection,
            actions=ACTIONS,
            sweep={"survival": [0.9, 1], "trajectories": 3},
        )
        self.fits = {group: coralcast.fit(census, group) for group in census.groups}
        self.kernels = {group: plain_kernels(fit) for group, fit in self.fits.items()}
        self.future = coralcast.project(list(self.fits.values()))

    def staying(self, group, dhw, gain):
        kernel = self.kernels[group](dhw, gain)
        return kernel.P + kernel.H

    def loop(self, heats, action=None, survival=1.0, mixed=between_thirds):
        """Each group's cover in cm², by year, in one run of heat."""
        models = {group: life_cycle(fit.heat.form) for group, fit in self.fits.items()}
        vectors = {
            group: models[group].place(np.array(fit.population.start.area_cm2))
            for group, fit in self.fits.items()
        }

        def covers():
            return np.array([vectors[group] @ models[group].area_cm2 for group in vectors])

        history = [covers()]
        for year, heat in zip(YEARS, heats, strict=True):
            before = history[-1]
            room = (self.substrate_cm2 - before.sum()) / (self.substrate_cm2 - self.start_cm2)
            for group, n in vectors.items():
                shaded = action == "shade" and group == "Alpha"
                dhw = max(heat - 2 * shaded, 0)
                kernel = self.kernels[group](dhw)
                # Only survivors grow, split and breed, so a factor on survival is one on all of K.
                lives = survival * (STRESS_SURVIVAL if dhw >= STRESS_DHW else 1)
                born = lives * (1.5 if shaded else 1) * (1 - FROM_ELSEWHERE[group]) * kernel.F @ n
                larvae = LARVAE[group] * kernel.F[:, 0] / kernel.F[:, 0].sum()
                staying = mixed(partial(self.staying, group, dhw), min(room, 1))
                vectors[group] = lives * staying @ n + room * (born + larvae)
            if action == "nursery" and START + 2 <= year <= START + 5:
                vectors["Beta"] += 80 * 0.75 * models["Beta"].place(np.array([30.0]))
            after = covers()
            if (excess := after.sum() - self.substrate_cm2) > 0:
                gains = np.maximum(after - before, 0)
                for group, kept in zip(
                    vectors, 1 - excess * gains / gains.sum() / after, strict=True
                ):
                    vectors[group] *= kept
            history.append(covers())
        return np.array(history).T

    def loops(self, scenario, **keys):
        """[climate model, group, year]"""
        return np.array([self.loop(own, **keys) for run, own in RUNS.items() if run[0] == scenario])


@pytest.fixture(scope="module")
def reef(tmp_path_factory):
    return Reef(tmp_path_factory.mktemp("reef"))


def by_group(table, scenario, column):
    rows = table[table["scenario"] == scenario]
    return np.array([rows.loc[rows["group"] == group, column] for group in LARVAE])


def test_the_reef_has_fission_and_a_large_class_and_fills_its_substrate(reef):
    for group, fit in reef.fits.items():
        assert fit.heat.form.large_class
        assert reef.kernels[group](0).H[:, :-1].any()
    assert reef.loops("mild", action="nursery").sum(axis=1).max() == pytest.approx(
        reef.substrate_cm2
    )


@pytest.mark.parametrize("scenario", ["mild", "hot"])
def test_a_study_with_everything_is_the_plain_loop(reef, scenario):
    covers = reef.loops(scenario)
    assert by_group(reef.future.cover, scenario, "median_cm2") == pytest.approx(
        np.median(covers, axis=0), rel=1e-8
    )
    assert by_group(reef.future.cover, scenario, "mean") == pytest.approx(
        np.mean(covers / covers[..., :1], axis=0), rel=1e-8
    )


def test_mixing_kernels_is_close_to_building_each_years_own(reef):
    exact = np.median(reef.loops("mild", mixed=lambda matrix_at, gain: matrix_at(gain)), axis=0)
    assert by_group(reef.future.cover, "mild", "median_cm2") == pytest.approx(exact, rel=2e-3)


@pytest.mark.parametrize("scenario", ["mild", "hot"])
@pytest.mark.parametrize("action", ACTIONS)
def test_so_are_its_actions(reef, action, scenario):
    gains = np.median(reef.loops(scenario, action=action) - reef.loops(scenario), axis=0)
    assert abs(gains).max() > 50
    rows = reef.future.actions[reef.future.actions["action"] == action]
    assert by_group(rows, scenario, "gain_cm2") == pytest.approx(gains, abs=1e-4)


def test_so_is_its_sweep_and_the_point_at_one_is_the_main_projection(reef):
    swept = coralcast.sweep(list(reef.fits.values()))
    at_one, lower = (swept[swept["survival"] == value] for value in (1, 0.9))
    for scenario in ("mild", "hot"):
        covers = reef.loops(scenario, survival=0.9)
        assert by_group(lower, scenario, "cover")[:, 0] == pytest.approx(
            np.median(covers[..., -1] / covers[..., 0], axis=0), rel=1e-8
        )
        assert by_group(at_one, scenario, "cover")[:, 0] == pytest.approx(
            by_group(reef.future.cover, scenario, "median")[:, -1], rel=1e-12
        )
        assert by_group(at_one, scenario, "lambda_s") == pytest.approx(
            by_group(reef.future.stochastic_growth, scenario, "lambda_s"), rel=1e-12
        )


def heated_fit(folder, heats, rows=None, projection=None, **keys):
    """By degree, under one run of heat."""
    own = (
        PLAIN_FUTURE
        | {"by_degree": True, "until": YEARS[-1], "trajectories": 1}
        | (projection or {})
    )
    study = {
        "model": PLAIN_MODEL | {"bins": 20},
        "uncertainty": {"resamples": 0},
        "projection": own,
    }
    rows = simulated_intervals(colonies=60) if rows is None else rows
    return fit_of(folder, rows, climate=climate_of(folder, {("s", "m"): heats}), **study | keys)


def test_by_degree_a_stress_years_multiplier_comes_on_top_of_its_heat(tmp_path):
    heats = RUNS["hot", "a"]
    fit = heated_fit(tmp_path, heats, environments=STRESS)
    kernel, n = plain_kernels(fit), hats(fit.population.start.area_cm2, fit)
    for dhw in heats:
        n = kernel(dhw).K @ n
    deadlier = coralcast.project(fit).cover["median_cm2"].iloc[-1]
    plain = n @ kernel(0).area_cm2
    assert deadlier / plain == pytest.approx(0.8 ** sum(dhw >= STRESS_DHW for dhw in heats))


def test_a_sweep_has_the_substrate_and_the_supply(tmp_path):
    keys = {"substrate_cm2": 9000, "larval_supply": 12}
    (fit,) = fits_of(tmp_path, keys, simulated_transitions(survival=-0.3), environments={})
    kernel, start_cm2 = fit.kernel(), np.array(fit.population.start.area_cm2)
    for factor, found in coralcast.sweep(fit, {"recruitment": [0, 2]})[
        ["recruitment", "cover"]
    ].to_numpy():
        n = start = hats(start_cm2, fit)
        for _ in range(2017, 2040):
            room = (9000 - n @ kernel.area_cm2) / (9000 - start_cm2.sum())
            staying = between_thirds(lambda gain: slowed(fit, gain).P, min(room, 1))
            n = staying @ n + room * (factor * kernel.F @ n + 12 * recruit_sizes(fit))
        assert found == pytest.approx(n @ kernel.area_cm2 / (start @ kernel.area_cm2))


def few_colonies(folder, count):
    """The keys that follow so many whole colonies of 30 cm²."""
    pd.DataFrame({"size": [30.0] * count}).to_csv(folder / "start.csv", index=False)
    start = {"file": str(folder / "start.csv"), "year": START}
    return PLAIN_FUTURE | {
        "start": start,
        "until": YEARS[-1],
        "whole_colonies": True,
        "trajectories": 2000,
    }


def extinction(fit):
    return coralcast.project(fit).risk.query("group == 'all'")["extinction"].to_numpy()


def gone_without_offspring(kernels, fit, count):
    """Each colony dies on its own, so all are gone with the product of their chances."""
    n, gone = hats(np.array([30.0]), fit), [0.0]
    for kernel in kernels:
        n = kernel.P @ n
        gone.append((1 - n.sum()) ** count)
    return np.array(gone)


def test_whole_colonies_meet_each_years_heat_and_multiplier(tmp_path):
    heats, keys = RUNS["hot", "b"], few_colonies(tmp_path, 2) | {"recruits_from_elsewhere": 1}
    fit = heated_fit(tmp_path, heats, projection=keys, environments=STRESS)
    kernel = plain_kernels(fit)
    kernels = [replace(kernel(h), P=kernel(h).P * (0.8 if h >= STRESS_DHW else 1)) for h in heats]
    assert_binomial(extinction(fit), gone_without_offspring(kernels, fit, 2), 2000)


def test_whole_colonies_recruit_in_the_room_that_the_substrate_leaves(tmp_path):
    """Colonies that are all alike are a branching process, whose recruitment follows the room."""
    model = {
        "mesh": {"first_cm2": 3, "last_cm2": 300},
        "transform": "log",
        "bins": 11,
        "given": {
            "survival": {"intercept": logit(0.6), "size": 0},
            "growth": {"intercept": np.log(30), "size": 0, "sd": 0.001},
        },
        "recruitment": {"method": "given", "per_cm2": 0.2 / 30, "size_cm2": 30},
    }
    keys = few_colonies(tmp_path, 3) | {"substrate_cm2": 100}
    study = coralcast.load_study({"model": model, "projection": keys})
    colonies, recruits = 3.0, []
    for _ in YEARS:
        recruits.append(0.2 * (100 - 30 * colonies) / (100 - 90))
        colonies *= 0.6 * (1 + recruits[-1])
    expected = []
    for last in range(len(YEARS) + 1):
        gone = 0.0
        for mean in recruits[:last][::-1]:
            gone = 0.4 + 0.6 * gone * np.exp(mean * (gone - 1))
        expected.append(gone**3)
    assert expected[-1] < gone_by_each_year([0.6] * len(YEARS), 0.2)[-1] ** 3 - 0.2
    found = extinction(coralcast.fit(coralcast.read_census(study)))
    assert_binomial(found, np.array(expected), 2000)


def with_covariates(year=START - 1, seed=1, depths=(2, 20), heated=0.5):
    """Deep colonies survive better, and heated ones survive worse and grow less."""
    rng, count = np.random.default_rng(seed), 400
    size, depth = rng.normal(3.5, 1.1, count), rng.uniform(*depths, count).round(1)
    is_heated = rng.random(count) < heated
    chance = expit(-0.8 + 0.4 * size + 0.12 * depth - is_heated)
    alive = rng.random(count) < chance
    later = 0.6 + 0.87 * size - 0.3 * is_heated + rng.normal(0, 0.3, count)
    rows = {
        "size": np.exp(size),
        "size_next": np.where(alive, np.exp(later), np.nan),
        "fate": np.where(alive, "alive", "dead"),
        "Depth": depth,
        "Treatment": np.where(is_heated, "heated", "control"),
        "true_survival": chance,
    }
    return pd.DataFrame(rows).assign(taxon="Alpha", date=year, date_next=year + 1)


TERMS = {"survival": "size + Depth + Treatment", "growth": "size + Treatment"}
WITH_TERMS = {"model": PLAIN_MODEL | {"bins": 30, "terms": TERMS}, "uncertainty": {"resamples": 0}}


def test_projections_and_whole_colonies_have_the_covariates_that_the_study_chooses(tmp_path):
    keys = few_colonies(tmp_path, 2) | {"at": {"Depth": 15, "Treatment": "heated"}}
    fit = fit_of(tmp_path, with_covariates(), projection=keys, **WITH_TERMS)
    own = dict(fit.rates.parameters["normal"])
    own["survival.intercept"] += 15 * own["survival.Depth"] + own["survival.Treatment[heated]"]
    own["growth.intercept"] += own["growth.Treatment[heated]"]
    kernel = build_kernel(life_cycle(replace(fit.rates.form, terms={}, colonies=())), own)
    last = np.linalg.matrix_power(kernel.K, len(YEARS)) @ hats(np.array([30.0, 30.0]), fit)
    assert coralcast.project(fit).cover["median_cm2"].iloc[-1] == pytest.approx(
        last @ kernel.area_cm2
    )
    assert_binomial(extinction(fit), gone_without_offspring([kernel] * len(YEARS), fit, 2), 2000)


def test_with_none_chosen_whole_colonies_have_the_kernels_mean_rates(tmp_path):
    fit = fit_of(tmp_path, with_covariates(), projection=few_colonies(tmp_path, 2), **WITH_TERMS)
    expected = gone_without_offspring([fit.kernel()] * len(YEARS), fit, 2)
    assert_binomial(extinction(fit), expected, 2000)


def test_a_hindcast_gives_each_colony_its_own_covariates(tmp_path):
    last = with_covariates(seed=3, depths=(2, 5), heated=0.9)
    rows = pd.concat([with_covariates(START - 3), with_covariates(START - 2, 2), last])
    keys = {"hindcast": "last", "projection": {"at": {"Depth": 20, "Treatment": "control"}}}
    table = fit_of(tmp_path, rows, **keys, **WITH_TERMS).table("hindcast").set_index("measure")
    # At the study's own covariates, about 345 would survive.
    assert table.loc["survivors", "predicted"] == pytest.approx(last["true_survival"].sum(), abs=25)


VARIANTS = {"large": {"large_class": 100}, "deep": {"terms": {"survival": "size + Depth"}}}


def assert_projects_as(variant, found, twin):
    found = found[found["variant"] == variant]
    cover = twin.cover[twin.cover["year"] == twin.cover["year"].max()]
    for ours, table, theirs in [
        (["lambda_s", "lower", "upper"], twin.stochastic_growth, ["lambda_s", "lower", "upper"]),
        (["cover", "cover_lower", "cover_upper"], cover, ["median", "lower", "upper"]),
        (["risk"], twin.collapse, ["probability"]),
    ]:
        expected = table.loc[table["group"] != "all", theirs].to_numpy()
        assert found[ours].to_numpy() == pytest.approx(expected, nan_ok=True)


def test_a_variant_is_projected_as_a_study_with_its_keys_is(tmp_path):
    rows = pd.concat([simulated_transitions(1, 150), simulated_transitions(2, 150, taxon="Beta")])
    rows["Depth"] = np.random.default_rng(1).uniform(2, 20, len(rows)).round(1)

    def projected(**keys):
        projection = {"substrate_cm2": 40_000, "until": 2025}
        return coralcast.project(fits_of(tmp_path, projection, rows, **keys), YEARLY)

    found = projected(variants=VARIANTS)
    assert_projects_as("baseline", found.variant_projections, found)
    for name, keys in VARIANTS.items():
        assert_projects_as(name, found.variant_projections, projected(model={"bins": 30} | keys))


def test_by_degree_too_and_its_multiplier_holds_in_every_year(tmp_path):
    heats = RUNS["hot", "c"]
    variants = {"large": VARIANTS["large"], "deadlier": {"multiply": {"survival": 0.9}}}
    found = coralcast.project(heated_fit(tmp_path, heats, variants=variants)).variant_projections
    twin = heated_fit(tmp_path, heats, model=PLAIN_MODEL | {"bins": 20} | VARIANTS["large"])
    assert_projects_as("large", found, coralcast.project(twin))
    cover = found.set_index("variant")["cover"]
    assert cover["deadlier"] / cover["baseline"] == pytest.approx(0.9 ** len(heats))
