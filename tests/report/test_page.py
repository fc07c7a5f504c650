import base64
import math
import subprocess
import sys
from typing import get_args

import pytest

from coralcast.names import PopulationName
from coralcast.report.gallery import Gallery, Picture, Topic, read_gallery, write_gallery
from coralcast.results.contents import DESCRIPTIONS
from coralcast.results.tables import COLUMNS
from tests.report.made_up import (
    AWKWARD_NAMES,
    CLIMATE,
    Page,
    compared,
    growth_rate,
    heat,
    note,
    projected,
)


def picture(topic):
    return Picture(topic, topic, topic, "A caption.", f"<svg>{topic} 珊瑚</svg>")


def whole_study(group="A", scenario="hot"):
    rates = {"lambda": [growth_rate(group, 0.9, 0.8, 1.0), growth_rate("B", 0.9, 0.8, 1.0)]}
    rates["ltre_total"] = [{"group": group, "difference": -0.1, "contributions": -0.1, "gap": 0}]
    rates["scenario_differences"] = [compared(group, -0.1, -0.2, -0.05, scenario)]
    return rates | projected([group, "B"], scenarios=[scenario]) | heat([scenario])


def page_of(name):
    rows = whole_study(name, name) | {"notes": [note("borrowed", f"In {name}.", name)]}
    return Page(
        rows,
        galleries=[Gallery((), PopulationName(name))],
        climate=CLIMATE,
        title=name,
        description=name,
    )


@pytest.mark.parametrize("name", AWKWARD_NAMES)
def test_users_text_is_shown_as_typed(name):
    page = page_of(name)
    assert page.text["head"].count(name) == 2
    for section in (
        "answer",
        "about",
        "groups",
        "findings",
        "warnings",
        "fits",
        "growth-rates",
        "projections",
        "effects-of-stress",
        "scenarios-compared",
    ):
        assert name in page.text[section]
    assert [tag for tag, _ in page.tags] == [tag for tag, _ in page_of("A").tags]


def test_every_picture_is_embedded_once():
    of_other_studies = (
        *("contrasts", "ranking", "sweep", "variants", "acidification", "signatures", "residuals"),
        *("actions", "degrees", "hindcast", "hindcast_sizes", "rate_checks", "variance"),
        *("risk", "group_risk", "effects", "by_covariate", "lambda_by_covariate"),
        *("system", "sites"),
    )
    pictures = [picture(topic) for topic in get_args(Topic) if topic not in of_other_studies]
    own = (picture("population"), picture("kernels"))
    overview = Gallery(tuple(each for each in pictures if each not in own))
    galleries = [Gallery(own, PopulationName("A"))]
    page = Page(whole_study(), overview, galleries, climate=CLIMATE)
    embedded = [
        base64.b64decode(source.removeprefix("data:image/svg+xml;base64,")).decode()
        for source in page.values("img", "src")
    ]
    assert "futures" in embedded[0]
    assert sorted(embedded) == sorted(each.svg for each in pictures)


def test_only_tables_with_rows_are_linked():
    page = Page({"lambda": [growth_rate("A", 0.9)]})
    assert page.values("a", "href") == ["tables/lambda.csv"]


def test_a_study_of_climate_alone_has_no_sections_on_corals():
    overview = Gallery((picture("heat"), picture("temperatures")))
    page = Page(heat(["hot"]), overview, census=None, climate=CLIMATE)
    assert page.values("section", "id") == [
        "answer",
        "findings",
        "heat-stress",
        "methods",
        "tables",
    ]


def test_a_study_with_every_group_skipped_says_why():
    counts = dict.fromkeys(["survived", "died", "unknown", "split", "recruits", "newly_tagged"], 1)
    groups = [f"G{n}" for n in range(40)]
    rows = {
        "census_summary": [
            {"group": group, "environment": "normal", "skipped": "Thin."} | counts
            for group in groups
        ],
        "notes": [note("skipped", "Thin.", group) for group in groups],
    }
    page = Page(rows)
    assert list(page.text) == ["head", "answer", "warnings", "census", "methods", "tables"]
    assert "No group could be fitted" in page.text["answer"]
    assert all(f"{group}: Thin." in page.text["warnings"] for group in groups)


def test_a_group_that_is_not_projected_is_not_counted_in_the_assemblage():
    rates = [growth_rate(group, 0.9) for group in "ABC"]
    page = Page({"lambda": rates, **projected("AB")})
    assert "The 2 projected groups together" in page.text["findings"]
    assert "C 0.900" in page.text["growth-rates"]


def test_a_long_run_of_one_check_is_counted():
    issue = {"file": "a.csv", "colony": "t", "severity": "warning", "message": "Odd."}
    issues = [issue | {"check": "odd_size", "line": line} for line in range(2, 5002)]
    text = Page({"data_issues": issues}).text["warnings"]
    assert "Odd size: 5,000 times a.csv, line 2, colony t: Odd." in text
    listed = text.count("Odd.")
    assert listed < 50
    assert f"And {5000 - listed:,} more, in tables/data_issues.csv" in text


@pytest.mark.parametrize(("count", "unfolded"), [(1, 1), (4, 0)])
def test_many_groups_are_folded(count, unfolded):
    page = Page(galleries=[Gallery((), PopulationName(f"G{n}")) for n in range(count)])
    assert len(page.values("details", "open")) == unfolded


def test_endless_and_undefined_measures_are_explained():
    labels = {"group": "A", "environment": "normal"}
    measures = [
        labels | {"measure": "doubling_time", "estimate": math.inf, "lower": 12, "upper": math.inf},
        labels | {"measure": "elasticity_F", "estimate": math.nan},
    ]
    text = Page({"eigen_analysis": measures}, galleries=[Gallery((), PopulationName("A"))]).text[
        "fits"
    ]
    assert "Doubling time (years) ∞ 12 to ∞ Elasticity to recruitment –" in text
    assert "∞ is never, and – is undefined" in text


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"census": {"files": ["/home/ana/reef.csv"]}}, "Census reef.csv, in the long layout"),
        ({"climate": {"sst": ["sst.csv"], "mmm": 28.5}}, "maximum monthly mean (28.5 °C)"),
        ({"climate": {"sst": ["sst.csv"]}}, "maximum monthly mean (from NOAA's recipe)"),
        ({"climate": {"probability": ["p.csv"]}}, "given in p.csv"),
        ({"projection": {"start": 2020}}, "from the census of 2020"),
        ({"projection": {"start": {"file": "s.csv", "year": 2020}}}, "from the sizes in s.csv"),
        ({"uncertainty": {"resamples": 0}}, "the census was not resampled"),
        ({}, "1,000 bootstrap resamples of the colonies"),
        (
            {"uncertainty": {"method": "jackknife", "unit": "plot"}},
            "jackknife resamples of the plots",
        ),
        ({"uncertainty": {"method": "jackknife"}}, "can pass 0 or 1"),
        ({"model": {"intervals": "rescaled"}}, "first sizes are advanced"),
        ({"model": {"structure": {"growth": "shared_slope"}}}, "fixes growth (shared slope)"),
        ({"model": {"random_effects": ["site"]}}, "Offered to AIC: site. None is used"),
        (
            {"environments": {"stress": {"like": "normal", "multiply": {"growth": 0.5}}}},
            "stress: the rates of normal, with growth × 0.5.",
        ),
    ],
)
def test_the_account_follows_the_settings(keys, words):
    assert words in Page(whole_study(), **keys).text["methods"]


def test_a_gallery_is_read_as_it_was_written(tmp_path):
    gallery = Gallery((picture("heat"), picture("lambda")), PopulationName("珊瑚"))
    write_gallery(tmp_path / "figures", gallery)
    assert read_gallery(tmp_path / "figures", "figures") == gallery


def test_the_page_needs_no_matplotlib():
    code = "import sys, coralcast.report.page; print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.parametrize(("simulated", "mentions"), [(True, 2), (False, 0)])
def test_simulated_data_are_announced_in_the_title_and_at_the_top(simulated, mentions):
    page = Page({"notes": [note("simulated", "Simulated.")] * simulated}, simulated=simulated)
    assert page.text["head"].count("Simulated data") == mentions
    assert "warnings" not in page.text


def test_among_many_warnings_a_check_that_repeats_is_folded():
    notes = [note("odd", f"Odd {n}.", "AB"[n % 2]) for n in range(9)] + [note("rare", "Once.")]
    page = Page({"notes": notes})
    assert "Rare: 1" not in page.text["warnings"]
    assert "Odd: 9 times, in A and B" in page.text["warnings"]
    assert all(each["message"] in page.text["warnings"] for each in notes)


def test_every_table_is_described():
    assert set(DESCRIPTIONS) == set(COLUMNS)


def test_the_account_says_what_was_fitted_and_not_what_was_asked_for():
    rows = {
        "lambda": [growth_rate(group, 0.9) for group in "AB"],
        "large_class": [
            {"group": "A", "threshold_cm2": 250.0, "used": True},
            {"group": "A", "threshold_cm2": 400.0, "used": False},
            {"group": "B", "threshold_cm2": math.inf, "used": True},
        ],
        "parameters": [
            {"group": "A", "rate": "fecundity", "estimate": 1.3, "source": "fitted"},
            {"group": "B", "rate": "fecundity", "estimate": 1, "source": "given"},
        ],
        "model_choice": [
            {"group": "B", "rate": "growth", "random_effects": "site", "chosen": True}
        ],
        "notes": [note("too_few_plots", "Few.", "B")],
    }
    model = {
        "large_class": "intersection",
        "large_class_equations": "published",
        "random_effects": "site",
    }
    text = Page(rows, model=model).text["methods"]
    assert "above 250 cm² in A (where the growth lines cross). Its equations are as Cant" in text
    assert "could not bear one in B." in text
    assert "power 1.3 (fitted) in A; 1 (given) in B." in text
    assert "averaged over: site for growth in B." in text
    assert "colonies were resampled in B." in text


def test_the_methods_name_the_groups_and_only_the_years_that_were_surveyed():
    keys = {"groups": {"Plates": ["Astrea"]}, "exclude": ["Porites"]}
    keys["environments"] = {"normal": {"years": [2021, 2023]}}
    text = Page({"transitions": [{"year": 2021}]}, **keys).text["methods"]
    assert "Plates has Astrea. Left out: Porites." in text
    assert "the intervals that start in 2021." in text


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"growth_spread": {"factor": 0.5}}, "Fitted spread of growth × 0.5"),
        ({"survival": {"intercept": 0, "size": 2, "factor": 0.99}}, "Survival × 0.99"),
        ({"growth": {"sd": 0.2}}, "Spread of growth"),
    ],
)
def test_the_account_says_what_part_of_a_rate_is_given(given, words):
    page = Page({"lambda": [growth_rate("A", 1)]}, model={"given": given})
    assert f"Given {words}: no source named." in page.text["methods"]
