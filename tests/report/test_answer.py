"""The first screen and the cards."""

import re

import pandas as pd
import pytest

from coralcast.report import claims
from coralcast.report.figures.growth_rates import ranking
from coralcast.report.tables import Results
from tests.report import made_up
from tests.report.made_up import CLIMATE, NAN, Page, compared, growth_rate, heat, note, projected

YEARS = (2020, 2021, 2022)
UNTIL = {"until": 2022}


def collapsing(**groups):
    """Each group has, by scenario, its chances of collapse by 2021 and by 2022."""
    scenarios = list(next(iter(groups.values())))
    rows = projected(list(groups), scenarios=scenarios) | {"risk": [], "collapse": []}
    rows["lambda"] = [growth_rate(group, 0.9, 0.8, 1.1) for group in groups]
    for group, own in (groups | {"all": next(iter(groups.values()))}).items():
        for scenario, chances in own.items():
            labels, yearly = (
                {"group": group, "scenario": scenario},
                dict(zip(YEARS, (0, *chances), strict=True)),
            )
            rows["risk"] += [labels | {"year": y, "probability": p} for y, p in yearly.items()]
            year = next((year for year, chance in yearly.items() if chance >= 0.5), NAN)
            last = {"probability": chances[-1], "decline": chances[-1], "median_year": year}
            rows["collapse"].append(labels | last | {"lower": 2021})
    return rows


def answer(rows, **keys):
    return Page(rows, **{"projection": UNTIL} | keys).text["answer"]


def test_the_group_that_collapses_soonest_leads_though_another_is_a_little_likelier_to():
    rows = collapsing(A={"hot": (0.1, 1.0)}, B={"hot": (0.9, 0.95)}, C={"hot": (0, 0.3)})
    text = Page(rows, projection=UNTIL).text
    assert text["answer"].startswith("B is most at risk: collapse is more likely than not by 2021.")
    assert "(95% interval 2021 to after 2022)" in text["answer"]
    assert "Next are A (2022) and C (30%), though the order is not certain." in text["answer"]
    assert re.findall(r"(\w) Scenario", text["groups"]) == ["B", "A", "C"]


@pytest.mark.parametrize(
    ("cool", "hot", "headline"),
    [
        ((0.1, 0.6), (0.6, 0.9), "A is most at risk: collapse is more likely than not by 2022."),
        (
            (0.1, 0.2),
            (0.6, 0.9),
            "A is most at risk: collapse is more likely than not by 2021 under hot.",
        ),
        (
            (0.1, 0.2),
            (0.1, 0.4),
            "A is most at risk: the chance of collapse by 2022 is 20% to 40%, by",
        ),
        ((0, 0), (0, 0.01), "The cover of all groups together rises."),
    ],
)
def test_the_headline_claims_only_what_its_scenarios_bear_out(cool, hot, headline):
    rows = collapsing(A={"cool": cool, "hot": hot}, B={"cool": (0, 0), "hot": (0, 0)})
    assert answer(rows).startswith(headline)


def test_a_lone_group_that_probably_grows_is_not_headed_by_its_small_risk():
    rows = collapsing(A={"constant": (0, 0.1)})
    rows["collapse"] = [row | {"horizon": 2021} for row in rows["collapse"]]
    text = answer(rows)
    assert text.startswith("The cover of A is likely to rise, but could collapse.")
    assert "Beyond 2021, the 95% band holds both collapse and growth." in text


def test_the_weather_alone_is_called_too_sure():
    text = answer(collapsing(A={"hot": (0.9, 1)}), projection=UNTIL | {"resample": False})
    assert "is too sure" in text
    assert "falls, if the vital rates are exact." in text
    assert "95% interval 2021" not in text


def test_a_collapse_with_no_recruits_says_so():
    rows = collapsing(A={"hot": (0.9, 1)}) | {"notes": [note("survivors_only", "None.", "A")]}
    assert "No recruits are projected for it" in answer(rows)


def test_a_group_that_died_out_in_the_census_is_named_before_any_forecast():
    rows = collapsing(A={"hot": (0.9, 1)}, B={"hot": (0, 0)})
    rows["lambda"] += [growth_rate(name, 0.6) for name in ("Gone", "Late")]
    seen = {"Gone": (50, 0, 0), "Late": (0, 0, 5)}
    rows["census_cover"] = [
        {"group": group, "year": 2018 + at, "cover_cm2": cm2}
        for group, own in seen.items()
        for at, cm2 in enumerate(own)
    ]
    text = Page(rows, projection=UNTIL).text
    assert text["answer"].startswith("Gone had no living colony left in the census by 2019.")
    assert "Of the rest, A is most at risk" in text["answer"]
    assert text["groups"].count("no living colony of it left by 2019") == 1


@pytest.mark.parametrize("colonies", [5, 200])
def test_the_colonies_that_a_forecast_starts_from_are_told(colonies):
    rows = collapsing(A={"hot": (0.9, 1)})
    rows["cover"] = [row | {"median_colonies": colonies} for row in rows["cover"]]
    rows["census_summary"] = [{"group": "A", "survived": 100, "died": 100}]
    text = Page(rows, projection=UNTIL).text
    assert f"starts from {colonies} colonies" in text["groups"]
    assert ("starts from only" in text["answer"]) == (colonies == 5)


def test_the_horizon_names_its_scenario_and_a_rare_collapse_is_not_held_against_growth():
    rows = collapsing(A={"cool": (0, 0.03), "hot": (0, 0.04)})
    rows["collapse"] = [row | {"horizon": 2021} for row in rows["collapse"][:1]] + rows["collapse"][
        1:
    ]
    text = answer(rows)
    assert text.startswith("The cover of A is likely to rise. ")
    assert "Beyond 2021, the 95% band under cool holds both" in text


def test_scenarios_are_told_apart_by_their_chances_where_one_has_no_median_year():
    rows = collapsing(A={"cool": (0, 0.03), "hot": (0.4, 0.71)})
    text = answer(rows | {"scenario_differences": [compared("A", -0.1, -0.2, -0.05)]})
    assert "Its chance of collapse is 3.0%, against 71%." in text


def acting(**actions):
    """Each action has its years bought for A, and the chance of collapse that it leaves."""
    rows = collapsing(A={"hot": (0.9, 1.0)}) | {"actions": [], "years_bought": []}
    for action, (years, risk) in actions.items():
        labels = {"action": action, "group": "A", "scenario": "hot"}
        rows["actions"] += [labels | {"year": year, "risk": risk} for year in YEARS]
        outcome = {"years_bought": years, "lower": 0, "upper": 30, "at_least": False}
        rows["years_bought"].append(labels | outcome | {"risk": risk, "risk_without": 1.0})
    return answer(rows, actions={name: {"multiply": {"survival": 1.1}} for name in actions})


def test_the_action_that_does_most_is_named_with_its_interval():
    text = acting(shade=(4, 0.9), nursery=(12, 0.4), fence=(1, 0.99))
    assert (
        "A would be helped most by “nursery”. Survival × 1.1, in every year. It delays collapse by "
        "12 years (95% interval 0 to 30) and cuts the chance of collapse from 100% to 40%."
    ) in text


def test_a_year_bought_is_not_called_help():
    assert "No action that was tried clearly helps. That was fence." in acting(fence=(1, 0.99))


@pytest.mark.parametrize(("upper", "is_told"), [(-0.05, True), (0.01, False)])
def test_scenarios_differ_only_where_the_whole_interval_says_so(upper, is_told):
    rows = collapsing(A={"cool": (0, 0.6), "hot": (0.9, 1)})
    text = answer(rows | {"scenario_differences": [compared("A", -0.1, -0.2, upper)]})
    told = "better under cool than under hot. Its median year of collapse is 2022, against 2021."
    assert (told in text) == is_told


@pytest.mark.parametrize(
    ("intervals", "hindcast", "verdict"),
    [
        (0, None, "Only as far as the rates that the study gives."),
        (
            1,
            None,
            "the model is untested. It rests on 1 interval between surveys, from 2010 to 2011",
        ),
        (3, (3, 0.5), "As a rough guide: the census is short."),
        (4, (4, 0.5), "Fairly well for the next few years"),
        (4, (4, -0.1), "the model predicted the past poorly for A."),
        (4, (2, 0.5), "the model predicted the past poorly for A."),
    ],
)
def test_trust_follows_the_hindcast_and_the_years_surveyed(intervals, hindcast, verdict):
    years = range(2010, 2010 + intervals)
    rows = {
        "lambda": [growth_rate("A", 1)],
        "transitions": [{"environment": "normal", "year": y, "year_next": y + 1} for y in years],
        "model_choice": [{"group": "A", "rate": "growth"}] * bool(intervals),
    }
    if hindcast:
        trials = {"intervals": intervals, "within": hindcast[0], "skill": hindcast[1]}
        rows["hindcast_skill"] = [{"group": "A", "measure": "cover"} | trials]
    text = answer(rows)
    assert verdict in text
    assert not hindcast or f"95% limits in {hindcast[0]} of {intervals} trials" in text


@pytest.mark.parametrize(
    ("rate", "headline", "card"),
    [
        ((0.8, 0.7, 0.9), "declines", "Declines. λ is 0.800 (0.700 to 0.900)."),
        ((1.2, 1.1, 1.3), "grows", "Grows. λ is 1.200 (1.100 to 1.300)."),
        ((0.9, 0.8, 1.1), "could be growing or declining", "May grow or decline. λ is 0.900"),
        (
            (0.9, NAN, NAN),
            "has a growth rate with no interval",
            "No interval to judge by. λ is 0.900.",
        ),
        ((0.0, 0.0, 0.0), "does not survive", "No colony lives."),
    ],
)
def test_growth_is_judged_by_its_interval(rate, headline, card):
    text = Page({"lambda": [growth_rate("A", *rate)]}).text
    assert text["answer"].startswith(f"In normal years, A {headline}.")
    assert card in text["groups"]


def test_only_an_environment_with_no_recruits_loses_its_verdict():
    rows = {
        "lambda": [growth_rate("A", 1.2, 1.1, 1.3), growth_rate("A", 0.6, 0.5, 0.7, "stress")],
        "notes": [note("survivors_only", "None.", "A", environment="stress")],
    }
    text = Page(rows).text["groups"]
    assert "In normal years Grows." in text
    assert "In stress years Nothing adds colonies" in text


def test_many_groups_are_summed_up_and_each_has_a_card():
    rates = [growth_rate(f"G{n}", n / 10, n / 10 - 0.15, n / 10 + 0.15) for n in range(2, 13)]
    text = Page({"lambda": rates}).text
    assert "7 groups decline; G12 grows; G9, G10 and G11 could be" in text["answer"]
    assert text["groups"].count("In normal years") == 11


def test_a_study_of_climate_alone_leads_with_its_heat():
    text = answer(heat(["hot"]), census=None, climate=CLIMATE)
    assert text.startswith("By 2021, the chance of heat stress in a year is 40%.")


def test_among_levels_a_population_that_borrows_its_rates_never_leads():
    sites = {"North": (0.1, 0.6), "South": (0.6, 0.9), "Thin": (1, 1)}
    parts = []
    for site, chances in sites.items():
        notes = [note("borrowed_from_group", "Thin.", "A")] * (site == "Thin")
        own = made_up.tables(**collapsing(A={"hot": chances}), notes=notes)
        parts.append({name: rows.assign(site=site) for name, rows in own.items()})
    tables = {name: pd.concat([part[name] for part in parts]) for name in parts[0]}
    text = answer(tables, by=["site"])
    assert text.startswith("A at site South is most at risk")
    assert "Cover is likely to fall at 2 of the 3 sites." in text


def odd_rows(count):
    issue = {"file": "a.csv", "colony": "t", "severity": "warning", "check": "size_jump"}
    return {
        "census_files": [{"file": "a.csv", "rows": 100}],
        "data_issues": [issue | {"line": 2 + n, "message": "Odd."} for n in range(count)],
    }


def test_only_warnings_that_could_change_the_answer_stand_near_it_and_the_leaders_first():
    rows = collapsing(A={"hot": (0.9, 1)}, B={"hot": (0, 0.1)}) | odd_rows(2)
    rows["notes"] = [
        note("large_ltre_gap", "Rough.", "A"),
        note("hindcast_misses", "Missed.", "B"),
        note("borrowed", "Few.", "A"),
        note("separation", "None died.", "A"),
    ]
    text = Page(rows, projection=UNTIL).text
    assert text["answer"].partition("What could change the answer ")[2] == (
        "Some rates rest on too few colonies , in A. Their intervals are too narrow. "
        "The model misses something that the census saw , in B. Missed. "
        "The future may be less certain than it looks."
    )
    in_order = ["Few.", "None died.", "Missed.", "unlikely to change", "Odd.", "Rough."]
    assert sorted(in_order, key=text["warnings"].index) == in_order


def test_many_odd_rows_and_a_check_with_no_known_cause_stand_near_the_answer():
    text = answer(odd_rows(10) | {"notes": [note("new_check", "New.")]})
    assert "rows of the surveys look odd" in text
    assert "other doubts . New." in text


@pytest.mark.parametrize(("pairs", "is_named"), [(1, True), (4, True), (5, False)])
def test_one_site_is_said_to_do_better_only_if_so_many_pairs_allow_it(pairs, is_named):
    """A difference of 2.55 standard errors has p = 0.0108, which is between 5% ÷ 5 and 5% ÷ 4."""
    labels = {"group": "A", "environment": "normal", "reference": "North", "borrowed": False}
    rows = [
        labels | {"site": f"S{n}", "difference": d, "lower": d - 0.196, "upper": d + 0.196}
        for n, d in enumerate([0.255] + [0.0] * (pairs - 1))
    ]
    tables = made_up.tables(by=["site"], contrasts=rows)
    found = claims.largest_clear_contrast(Results(tables, made_up.inputs(by=["site"]).settings))
    assert [row["site"] for row in found] == ["S0"] * is_named


def test_a_long_ranking_is_drawn_by_its_ends():
    rows = [
        {"site": f"S{n}", "scenario": "hot", "cover": 1 / n, "cover_rank": n} for n in range(1, 41)
    ]
    cover = [row | {"site": "S1"} for row in projected(["A"], scenarios=["hot"])["cover"]]
    tables = made_up.tables(by=["site"], ranking=rows, cover=cover)
    (chart,) = ranking(Results(tables, made_up.inputs(by=["site"]).settings))
    assert list(chart.panels[0].y.names) == [f"S{n}" for n in (*range(1, 7), *range(35, 41))]
    assert "the first and last 6 of 40" in chart.caption
