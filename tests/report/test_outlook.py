"""What the report says of a future that the data hardly fix."""

import pandas as pd
import pytest

from coralcast.report.figures import growth_rates
from coralcast.report.figures.cover import leading_cover
from coralcast.report.gallery import Gallery
from coralcast.report.page import render_pages
from tests.report import made_up
from tests.report.made_up import CLIMATE, NAN, Page, compared, growth_rate, projected, results

SCENARIOS = ["cool", "hot"]
STRESS = {"normal": {"years": [2019]}, "stress": {"years": [2018]}}


def future(*cover, horizons=(2021, NAN), **columns):
    rows = projected("A", *cover, scenarios=SCENARIOS)
    rows["cover"] = [row | columns for row in rows["cover"]]
    rows["collapse"] = [
        {"group": "A", "scenario": scenario, "probability": 0.2, "decline": 0.6, "horizon": year}
        for scenario, year in zip(SCENARIOS, horizons, strict=True)
    ]
    return rows


def with_surveyed(lower, upper):
    rate = growth_rate("A", 1.0, 0.8, 1.2) | {"lower_surveyed": lower, "upper_surveyed": upper}
    return {"lambda": [rate], "year_variation": [{"group": "A", "rate": "survival", "sd": 0.5}]}


def test_chances_differences_and_the_horizon_come_before_the_median():
    ratio = {"cover_ratio": 0.5, "cover_lower": 0.2, "cover_upper": 0.9}
    differences = [compared("A", -0.1, -0.2, -0.05) | ratio]
    text = Page(future(0.5, 0.01, 4) | {"scenario_differences": differences}).text["findings"]
    in_order = [
        "Under cool, decline 60% and collapse 20%.",
        "under hot relative to cool: 50% (95% interval 20% to 90%).",
        "Under cool, the 95% band of cover tells nothing beyond 2021",
        "no forecast",
        "The median is 50%",
    ]
    assert sorted(in_order, key=text.index) == in_order


def test_a_band_that_always_tells_something_has_no_horizon():
    text = Page(future(horizons=(NAN, NAN))).text["findings"]
    assert "still tells something" in text
    assert "no forecast" not in text


@pytest.mark.parametrize(
    ("cover", "at_ceiling", "words"),
    [
        ((10, 0.5, 10), 0.8, "is ten times or more (95% interval 50% to ten times or more)"),
        ((24, 2, 29), 0.5, "to 24 times or more (95% interval 2 times to 29 times or more)"),
        ((3, 0.5, 10), 0.1, "is 3 times (95% interval 50% to ten times or more)"),
        ((10, 10, 10), 1.0, "cover is ten times or more."),
    ],
)
def test_what_meets_the_ceiling_is_that_much_or_more(cover, at_ceiling, words):
    page = Page(future(*cover, at_ceiling=at_ceiling))
    assert words in page.text["findings"]
    assert "projection.cover_percent" in page.text["findings"]
    assert "times or more" in page.text["projections"]


def test_differences_at_the_ceiling_cannot_be_told():
    labels = [{"action": "shade", "group": "A", "scenario": name} for name in SCENARIOS]
    rows = future(10, 5, 10, at_ceiling=0.9) | {
        "scenario_differences": [compared("A", -0.1, -0.2, -0.05)],
        "actions": [each | {"year": 2100, "at_ceiling": 0.9} for each in labels],
        "years_bought": labels,
    }
    text = Page(rows, actions={"shade": {"multiply": {"survival": 1.1}}}).text
    assert "relative to cool: cannot tell" in text["findings"]
    assert "may hide a gain" in text["answer"]
    assert "90% cannot tell" in text["scenarios-compared"]
    assert "A cannot tell at the ceiling" in text["actions"]


def test_less_than_one_colony_is_lost():
    rows = future(1e-9, 1e-12, 0.2, median_colonies=0.3)
    text = Page(rows | {"scenario_differences": [compared("A", -0.1, -0.2, -0.05)]}).text
    assert "cover is lost (95% interval below 0.1% to 20%)" in text["findings"]
    assert "lost under both" in text["findings"]
    assert "A, from 2020 lost" in text["projections"]
    assert "×10" not in text["projections"]


@pytest.mark.parametrize(
    ("limits", "share", "advice"),
    [
        ((0.9, 1.1), "25%", "more years of census would"),
        ((0.82, 1.18), "81%", "more colonies would"),
    ],
)
def test_the_two_widths_of_lambda_say_what_would_narrow_it(limits, share, advice):
    text = Page(with_surveyed(*limits)).text["findings"]
    assert f"about {share} of the variance of λ" in text
    assert f"so {advice}" in text


def test_lambda_has_both_its_limits_by_name():
    rows = with_surveyed(0.9, 1.1)
    text = Page(rows).text
    assert "long run 0.800 to 1.200 surveyed years 0.900 to 1.100" in text["growth-rates"]
    (chart,) = growth_rates.by_group(results(rows))
    bars = chart.table.query("mark == 'interval'")[["series", "lower"]]
    assert bars.to_numpy().tolist() == [["normal", 0.8]]
    assert "surveyed years 0" not in Page(with_surveyed(0.8, 1.2)).text["growth-rates"]


@pytest.mark.parametrize(
    ("second", "source"), [("stress", "only the prior"), ("normal", "the census and the prior")]
)
def test_one_interval_for_each_environment_leaves_only_the_prior(second, source):
    intervals = [
        {"group": "A", "site": "", "environment": environment, "year": year}
        for year, environment in ((2019, "normal"), (2018, second))
    ]
    page = Page(with_surveyed(0.9, 1.1) | {"transitions": intervals}, environments=STRESS)
    assert f"A 0.5 – – {source}" in page.text["growth-rates"]


@pytest.mark.parametrize("can_help", [False, True])
def test_doubtful_effects_of_heat_are_named_beside_the_risk(can_help):
    effects = [
        {"group": group, "difference": -0.2, "lower": -0.4, "upper": upper}
        for group, upper in (("A", 0.1), ("B", -0.1))
    ]
    keys = {"environments": STRESS, "climate": CLIMATE, "projection": {"heat_can_help": can_help}}
    text = Page(future() | {"heat_effect": effects}, **keys).text["findings"]
    assert "The fitted effect of heat includes zero for A, so" in text
    assert ("not allowed to help" in text) != can_help


def test_a_wide_band_is_drawn_with_its_ceiling_and_horizon():
    rows = future(0.5, 1e-30, 10, ceiling_cm2=1000.0)
    for row in rows["cover"]:
        row |= {"median_cm2": 100 * row["median"], "upper_cm2": 100 * row["upper"]}
    (chart,) = leading_cover(results(rows))
    main, cool, _ = chart.panels
    assert [mark.values for mark in cool.marks if mark.key] == [{"y": [10]}]
    bold = [mark for mark in main.marks if mark.kind == "line" and "alpha" not in mark.style]
    assert {mark.look.name: mark.values["x"][-1] for mark in bold} == {"cool": 2021, "hot": 2022}


def test_levels_lead_with_their_chances_and_one_at_the_ceiling_has_that_much_or_more():
    def at(site, cover, chance, rank, **columns):
        rows = future(*cover, **columns) | with_surveyed(0.9, 1.1)
        rows["collapse"] = [rows["collapse"][0] | {"group": "all", "probability": chance}]
        limits = dict(zip(("cover", "lower", "upper"), cover, strict=True))
        rows["ranking"] = [{"scenario": "cool", "cover_rank": rank} | limits]
        return {name: own.assign(site=site) for name, own in made_up.tables(**rows).items()}

    north = at("North", (10, 0.05, 10), 0.1, 1, at_ceiling=0.7)
    south = at("South", (1e-9, 1e-12, 2), 0.9, 2, median_colonies=0.01)
    tables = {name: pd.concat([north[name], south[name]]) for name in north}
    page = render_pages(made_up.inputs(by=["site"]), tables, Gallery(()), ())[""]
    in_order = [
        "decline is 60% at every level. Collapse runs from 10% at North to 90% at South.",
        "At 2 of 2 levels, the 95% band",
        "at North it is ten times or more",
        "at South lost",
    ]
    assert sorted(in_order, key=page.index) == in_order
