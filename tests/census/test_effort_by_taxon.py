"""Taxa that were searched for over different areas."""

import re

import numpy as np
import pandas as pd
import pytest

import coralcast
from tests.census.test_kept_sheets import refusal
from tests.support import census_of, scenario_of, simulated_transitions

ROWS = """
    colony,taxon,date,size
    a,Porites lobata,2020,10
    a,Porites lobata,2021,11
    a,Porites lobata,2022,12
    b,Montipora,2020,20
    b,Montipora,2022,22
    c,Montipora,2020,30
    d,Montipora,2022,2
"""
HEADER = "taxon,date,area_searched\n"
EFFORT = HEADER + "".join(f"Porites,{year},9\n" for year in (2020, 2021, 2022))
EFFORT += "Montipora,2020,3\nMontipora,2021,0\nMontipora,2022,3\n"


def with_effort(folder, text):
    (folder / "effort.csv").write_text(text)
    return {"effort": str(folder / "effort.csv"), "absent": "dead", "newcomers": "recruit"}


def test_a_taxon_on_a_quarter_of_the_ground_projects_as_four_copies_of_it(tmp_path):
    alpha, beta = simulated_transitions(1), simulated_transitions(2, taxon="Beta")
    lines = [
        f"{each},{year},{area}\n"
        for each, area in (("Alpha", 20), ("Beta", 5))
        for year in (2016, 2017)
    ]
    keys = {"projection": {"until": 2020, "substrate_cm2": None, "cover_percent": 40}}
    keys["uncertainty"] = {"resamples": 0}
    settings = with_effort(tmp_path, HEADER + "".join(lines))
    copies = [beta.assign(colony=beta["colony"] + mark) for mark in "abcd"]

    def scenario(rows, settings):
        keys["model"] = {"year_effects": False}
        census = census_of(tmp_path, pd.concat(rows), settings, **keys)
        return scenario_of([coralcast.fit(census, group) for group in census.groups])

    weighted, twin = scenario([alpha, beta], settings), scenario([alpha, *copies], {})
    assert weighted.space.limit_cm2 == pytest.approx(twin.space.limit_cm2)
    for own, its in zip(weighted.lineages(), twin.lineages(), strict=True):
        np.testing.assert_allclose(own.start_cm2, its.start_cm2)
        assert own.owner.placed.sum() == pytest.approx(its.owner.placed.sum())
    parents = beta.loc[beta["fate"] == "alive", "size"].sum()
    settlement = weighted.populations[1].draws.table["recruitment.settlement"].iloc[0]
    assert settlement == pytest.approx((beta["fate"] == "recruit").sum() / parents)


def test_a_taxon_that_was_not_searched_for_has_no_deaths_then(tmp_path):
    rows = census_of(tmp_path, ROWS, with_effort(tmp_path, EFFORT)).transitions
    assert rows.loc[rows["taxon"] == "Montipora", ["fate", "years"]].to_numpy().tolist() == [
        *(["survived", 2], ["died", 2], ["recruit", 2])
    ]


@pytest.mark.slow
def test_with_no_areas_each_plot_counts_as_one(tmp_path):
    rows = pd.concat(simulated_transitions(taxon=name).assign(plot=1) for name in "AB")
    places = ("1,A", "2,A", "3,A", "1,B")
    lines = "".join(f"{place},{year}\n" for place in places for year in (2016, 2017))
    census = census_of(tmp_path, rows, with_effort(tmp_path, "plot,taxon,date\n" + lines))
    one, other = (each.start.observed_cm2 for each in census.populations.values())
    assert [one, other] == pytest.approx(rows["size_next"].sum() / 2 * np.array([1, 3]))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Montipora,2022,3", "Montipora,2022,0", "line 8: no search is listed for 'Montipora'"),
        ("2021,0", "2020,1", "effort.csv, line 6: this search already has a row"),
        ("2021,0", "2021,", "effort.csv, line 6: the area_searched is missing"),
    ],
)
def test_a_search_in_doubt_is_refused(tmp_path, old, new, words):
    settings = with_effort(tmp_path, EFFORT.replace(old, new))
    assert re.search(words, refusal(tmp_path, ROWS, settings))


@pytest.mark.slow
def test_a_taxon_that_is_excluded_needs_no_search(tmp_path):
    settings = with_effort(tmp_path, EFFORT.partition("Montipora")[0])
    assert len(census_of(tmp_path, ROWS, settings, exclude=["Montipora"]).transitions) == 2


@pytest.mark.slow
def test_the_cover_of_hawaiis_genera_adds_up_like_with_like(shared):
    """NOAA searched 5 m² of the Maui site for Montipora, and 100 m² for the others."""
    path = shared / "data/hawaii/HARAMP24_ColonyTransitions.csv"
    settings = coralcast.load_study(path.with_name("study.yaml")).settings.census
    keys = settings.model_dump(exclude_defaults=True, exclude={"files"}) | {"files": str(path)}
    columns = {"taxon": "Genus", "date": "Year", "area_searched": "Effort"}
    effort = {"path": str(path.with_name("VitalRates_SurveyEffort.csv")), "columns": columns}
    plain, weighted = (
        coralcast.read_census(coralcast.load_study({"census": keys | own}))
        for own in ({}, {"effort": effort})
    )
    last = pd.read_csv(path).query("Site == 'OCC-MAI-017' and Year_END == 2024")
    cover_cm2 = last.groupby("Genus_Code")["Shape_Area_END"].sum() * 1e4 * [20, 1, 1]
    for name, own in weighted.populations.items():
        assert own.start.observed_cm2 == pytest.approx(cover_cm2[name.group])
        pd.testing.assert_frame_equal(own.transitions, plain.populations[name].transitions)
