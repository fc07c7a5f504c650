"""Populations at several levels: their contrasts, what they borrow, and their series of λ."""

import numpy as np
import pandas as pd
import pytest

import coralcast
from tests.levels import QUICK, at_site, census_by_site, fits_of, true_growth_rate
from tests.support import (
    PLAIN_FUTURE,
    PLAIN_MODEL,
    census_of,
    fit_of,
    growth_rate,
    simulated_transitions,
)

GIVEN = {"bins": 100, "recruitment": {"method": "given", "per_cm2": 0.002, "size_cm2": 4.06}}


def test_two_sites_that_differ_only_in_survival(tmp_path):
    truths = {"Good": 0.5, "Poor": -0.7}
    sites = [
        at_site(name, seed, colonies=4000, survival=truths[name])
        for seed, name in enumerate(truths)
    ]
    fits = fits_of(census_by_site(tmp_path, *sites, model=GIVEN))
    expected = {name: true_growth_rate(survival, 0.002) for name, survival in truths.items()}
    assert {name: growth_rate(fit) for (_, name), fit in fits.items()} == pytest.approx(
        expected, abs=0.02
    )

    comparison = coralcast.compare(list(fits.values()))
    (contrast,) = comparison.contrasts.to_dict("records")
    assert [contrast[name] for name in ("by", "level", "reference")] == ["site", "Poor", "Good"]
    assert contrast["lower"] < expected["Poor"] - expected["Good"] < contrast["upper"] < 0
    shares = comparison.contrast_ltre.set_index("rate")["contribution"] / contrast["difference"]
    assert shares["survival"] > 0.8
    assert abs(contrast["gap"]) < 0.005


def test_a_site_has_the_rates_that_it_would_have_alone(tmp_path):
    north, south = at_site("North", 1), at_site("South", 2)
    together = fits_of(census_by_site(tmp_path, north, south))["Alpha", "South"]
    assert together.rates.parameters == fit_of(tmp_path, south, **QUICK).rates.parameters


@pytest.mark.parametrize("method", ["bootstrap", "jackknife"])
def test_a_contrast_is_as_uncertain_as_its_two_parts_together(tmp_path, method):
    how = {"method": method, "resamples": 400}
    sites = (at_site(name, seed, colonies=300, recruits=40) for seed, name in enumerate("AB"))
    fits = list(
        fits_of(census_by_site(tmp_path, *sites, model={"bins": 30}, uncertainty=how)).values()
    )
    one, other = (fit.table("lambda").eval("upper_surveyed - lower_surveyed")[0] for fit in fits)
    both = coralcast.compare(fits).contrasts.eval("upper - lower").item()
    assert both == pytest.approx(np.hypot(one, other), rel=0.15)


def test_recruits_at_one_site_alone_explain_the_difference(tmp_path):
    rows = at_site("A", colonies=300, recruits=30)
    barren = rows[rows["fate"] != "recruit"].assign(site="B")
    comparison = coralcast.compare(list(fits_of(census_by_site(tmp_path, rows, barren)).values()))
    parts = comparison.contrast_ltre.set_index("rate")["contribution"]
    assert parts["recruitment"] == pytest.approx(
        comparison.contrasts["difference"].item(), rel=0.15
    )
    assert parts.drop("recruitment").abs().max() < 1e-9


def test_contrasts_change_one_column_at_a_time_and_start_from_the_reference(tmp_path):
    cells = [("A", 5), ("A", 10), ("B", 5), ("B", 10), ("C", 10)]
    parts = [
        at_site(site, seed).assign(
            Depth=depth, colony=lambda rows, at=depth: rows["colony"] + f"/{at}"
        )
        for seed, (site, depth) in enumerate(cells)
    ]
    keys = {"by": ["site", "Depth"], "reference": {"site": "B"}, "uncertainty": {"resamples": 0}}
    fits = fits_of(census_by_site(tmp_path, *parts, **keys))
    rows = coralcast.compare(list(fits.values())).contrasts
    assert rows[["site", "Depth", "by", "reference"]].to_numpy().tolist() == [
        ["A", "5", "site", "B"],
        ["A", "10", "site", "B"],
        ["C", "10", "site", "B"],
        ["C", "10", "site", "A"],
        ["A", "10", "Depth", "5"],
        ["B", "10", "Depth", "5"],
    ]
    rates = {name[1:]: growth_rate(fit) for name, fit in fits.items()}
    assert rows["difference"][3] == pytest.approx(rates["C", "10"] - rates["A", "10"])
    assert rows["gap"].isna().tolist() == [False, False, False, True, False, False]


def test_three_colonies_borrow_everything_from_their_group(tmp_path):
    parts = at_site("Rich", 1), at_site("Thin", 2, colonies=3, recruits=0)
    fits = fits_of(census_by_site(tmp_path, *parts))
    thin, pooled = fits["Alpha", "Thin"], fit_of(tmp_path, pd.concat(parts), **QUICK)
    assert growth_rate(thin) == pytest.approx(growth_rate(pooled))
    assert "fitted" not in set(thin.table("parameters")["source"])
    assert "borrowed_from_group" in set(thin.table("notes")["check"])
    assert "borrowed_from_group" not in set(fits["Alpha", "Rich"].table("notes")["check"])
    assert coralcast.compare(list(fits.values())).contrasts["borrowed"].all()
    assert len(thin.population.start.area_cm2) == (parts[1]["fate"] == "alive").sum()


def test_a_site_where_all_died_borrows_growth_and_keeps_its_deaths(tmp_path):
    dead = at_site("Dead", 2, colonies=40, recruits=0, survival=-99)
    fit = fits_of(census_by_site(tmp_path, at_site("Rich", colonies=400), dead))["Alpha", "Dead"]
    params = fit.rates.parameters["normal"]
    logit = params["survival.intercept"] + params["survival.size"] * np.log(dead["size"])
    expected_survivors = ((1 + np.exp(-logit)) ** -params["survival.hazard"]).sum()
    # The one average colony that joins them survives about three times in four.
    assert 0.3 < expected_survivors < 1


def test_a_site_that_missed_the_heatwave_borrows_it_from_the_others(tmp_path):
    parts = [
        at_site("Both", 1, colonies=300),
        at_site("Both", 2, colonies=300, year=2017, survival=-2),
        at_site("Spared", 3, colonies=300),
    ]
    fits = fits_of(census_by_site(tmp_path, *parts, environments={"stress": {"years": [2017]}}))
    both, spared = fits["Alpha", "Both"], fits["Alpha", "Spared"]
    assert growth_rate(spared, "stress") == pytest.approx(growth_rate(both, "stress"), abs=0.03)
    assert [spared.rates.borrows_in(name) for name in ("normal", "stress")] == [False, True]


def test_each_interval_has_its_own_growth_rate_in_an_environment_or_not(tmp_path):
    truths = {2014: 0.5, 2015: -2.0, 2016: 0.2}
    parts = [simulated_transitions(year, 2000, year=year, survival=truths[year]) for year in truths]
    rows = pd.concat([*parts, simulated_transitions(1, 5, year=2017)])
    environments = {"normal": {"years": [2014, 2016, 2017]}}
    keys = {"environments": environments, "model": GIVEN, "uncertainty": {"resamples": 40}}
    series = coralcast.fit(census_of(tmp_path, rows, hindcast=False, **keys)).table(
        "lambda_by_interval"
    )
    assert series["environment"].tolist() == ["normal", "", "normal", "normal"]
    assert series["transitions"].tolist() == [2000, 2000, 2000, 5]
    expected = [true_growth_rate(survival, 0.002) for survival in truths.values()]
    assert series["lambda"].tolist() == pytest.approx([*expected, np.nan], abs=0.04, nan_ok=True)
    assert series["upper"][1] < series["lower"][0]


def test_intervals_that_are_the_environments_are_not_fitted_twice(tmp_path):
    rows = pd.concat(simulated_transitions(year, year=year) for year in (2015, 2016))
    fit = fit_of(tmp_path, rows, environments={"stress": {"years": [2015]}}, **QUICK)
    assert fit.population.by_interval.empty
    series, rates = fit.table("lambda_by_interval"), fit.table("lambda")
    assert series["upper"].tolist() == rates["upper_surveyed"].tolist()[::-1]


def test_a_missed_colonys_death_is_not_put_in_the_year_before(tmp_path):
    years = pd.concat(simulated_transitions(year, year=year) for year in (2015, 2016))
    missed = simulated_transitions(1, 30, 0, 2015, survival=-99).assign(
        date_next=2017, colony=range(30)
    )
    years = years.assign(date_next=years["date"] + 1)
    plain, beside = (
        fit_of(tmp_path, rows, **QUICK).table("lambda_by_interval")
        for rows in (years, pd.concat([years, missed]))
    )
    pd.testing.assert_frame_equal(plain, beside)


def test_the_ranking_allows_for_the_start_and_puts_a_dead_site_last(tmp_path):
    parts = [
        at_site("Early", 1, colonies=600, year=2000, survival=-0.2),
        at_site("Late", 2, colonies=600, year=2020, survival=-0.8),
        at_site("Dead", 3, recruits=0, survival=-99),
    ]
    keys = {"uncertainty": {"resamples": 0}, "model": PLAIN_MODEL | {"bins": 50}}
    keys["projection"] = PLAIN_FUTURE | {"until": 2025, "trajectories": 1}
    ranking = coralcast.project(
        list(fits_of(census_by_site(tmp_path, *parts, **keys)).values())
    ).ranking
    rows = ranking.set_index("site")
    assert rows["cover"]["Early"] < rows["cover"]["Late"]
    assert rows["cover_rank"].to_dict() == {"Early": 1, "Late": 2, "Dead": 3}
