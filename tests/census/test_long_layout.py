import numpy as np
import pytest

from tests.support import census_of

HEADER = "colony,date,size,fate\n"


def histories(census):
    """Tag: its transitions, as (fate, first year, years, first size, next size)."""
    rows = census.transitions.sort_values(["colony", "year"]).replace({np.nan: None})
    columns = ["fate", "year", "years", "area_cm2", "area_next_cm2"]
    return {tag: list(map(tuple, own[columns].to_numpy())) for tag, own in rows.groupby("colony")}


def test_each_kind_of_life_history(tmp_path):
    rows = """grows,2015,10,
        grows,2016,12,alive
        grows,2017,15,
        dies,2015,5,
        dies,2016,4,dead
        dies,2017,,Dead
        missed,2015,7,
        missed,2016,1,not found
        missed,2017,9,
        lost,2015,3,
        lost,2016,,unknown
        lost,2017,,unknown
        vanishes,2015,2,
        hidden,2015,20,
        hidden,2016,,yes
        hidden,2017,22,
        born,2015,,
        born,2016,1,recruit
        born,2017,2,
        adult,2017,90,
        planted,2017,8,outplanted"""
    census = census_of(tmp_path, HEADER + rows)
    assert histories(census) == {
        "grows": [("survived", 2015, 1, 10, 12), ("survived", 2016, 1, 12, 15)],
        "dies": [("died", 2015, 1, 5, None)],
        "missed": [("survived", 2015, 2, 7, 9)],
        "lost": [("unknown", 2015, 1, 3, None)],
        "vanishes": [("unknown", 2015, 1, 2, None)],
        "hidden": [("survived", 2015, 1, 20, None), ("survived", 2016, 1, 20, None)],
        "born": [("recruit", 2015, 1, None, 1), ("survived", 2016, 1, 1, 2)],
        "adult": [("tagged", 2016, 1, None, 90)],
        "planted": [("tagged", 2016, 1, None, 8)],
    }
    counts = census.summary.iloc[0][["group", "survived", "died", "unknown", "recruits"]]
    assert counts.tolist() == ["population", 6, 1, 2, 1]
    found = set(map(tuple, census.issues[["line", "check"]].dropna().to_numpy()))
    assert {(6, "dead_colony_has_size"), (7, "after_death"), (16, "size_carried")} <= found


def test_absence_is_death_only_when_asked_and_never_for_a_colony_that_was_searched_for(tmp_path):
    rows = "a,2015,1,\na,2016,2,\ngone,2015,3,\nlost,2015,4,\nlost,2016,,not found"
    found = histories(census_of(tmp_path, HEADER + rows, {"absent": "dead"}))
    assert (found["gone"][0][0], found["lost"][0][0]) == ("died", "unknown")


def test_a_survey_of_several_days_is_one_visit_and_a_week_off_a_year_is_a_year(tmp_path):
    rows = """a,2015-12-30,1,
        b,2016-01-02,2,
        a,2017-01-03,3,
        b,2016-12-29,4,"""
    assert histories(census_of(tmp_path, HEADER + rows)) == {
        "a": [("survived", 2015, 1, 1, 3)],
        "b": [("survived", 2015, 1, 2, 4)],
    }


def test_a_revisit_within_three_months_is_counted_flagged_and_not_fitted(tmp_path):
    rows = [f"c{n},2016-03-{day},{n + day}," for n in range(12) for day in (10, 27)]
    census = census_of(tmp_path, HEADER + "\n".join(rows))
    assert (
        census.summary["survived"].item()
        == (census.issues["check"] == "short_interval").sum()
        == 12
    )
    assert census.groups == []


def test_tags_are_unique_within_a_site_and_a_skipped_site_has_a_longer_interval(tmp_path):
    rows = """site,colony,date,size
        North,1,2015,10
        north ,1,2016,11
        North,1,2017,12
        South,1,2015,20
        South,1,2017,22"""
    census = census_of(tmp_path, rows, {"absent": "dead"})
    found = census.transitions.sort_values("area_cm2")[["fate", "years", "area_next_cm2"]]
    assert found.to_numpy().tolist() == [
        ["survived", 1, 11],
        ["survived", 1, 12],
        ["survived", 2, 22],
    ]


def test_a_dead_colony_that_returns_was_not_dead(tmp_path):
    census = census_of(tmp_path, HEADER + "a,2015,1,\na,2016,,dead\na,2017,3,")
    assert histories(census) == {"a": [("survived", 2015, 2, 1, 3)]}
    assert census.issues[["line", "check"]].to_numpy().tolist() == [[3, "dead_colony_returns"]]


@pytest.mark.parametrize(
    ("newcomers", "recruits"), [("recruit", 2), ("tagged", 0), ({"recruit_below_cm2": 10}, 1)]
)
def test_newcomers_are_what_the_study_says(tmp_path, newcomers, recruits):
    rows = HEADER + "a,2015,1,\na,2016,2,\nsmall,2016,3,\nbig,2016,300,"
    assert (
        census_of(tmp_path, rows, {"newcomers": newcomers}).summary["recruits"].item() == recruits
    )


@pytest.mark.parametrize(
    ("size", "recorded", "area_cm2"),
    [
        ({"unit": "m2"}, 0.5, 5000),
        ({"unit": "mm2"}, 250, 2.5),
        ({"measure": "diameter", "unit": "mm"}, 20, np.pi),
        ({"unit": "m2", "logged": "log10"}, -2, 100),
        ({"logged": "ln"}, 0, 1),
    ],
)
def test_sizes_become_square_centimetres(tmp_path, size, recorded, area_cm2):
    census = census_of(tmp_path, HEADER + f"a,2015,{recorded},\na,2016,,dead", {"size": size})
    assert census.transitions["area_cm2"].item() == pytest.approx(area_cm2)


@pytest.mark.parametrize(("meaning", "fate"), [("dead", "died"), ("unmeasured", "survived")])
def test_a_zero_size_is_what_the_study_says(tmp_path, meaning, fate):
    census = census_of(tmp_path, HEADER + "a,2015,4,\na,2016,0,", {"zero_size": meaning})
    assert histories(census) == {"a": [(fate, 2015, 1, 4, None)]}


def test_headers_and_codes_are_mapped(tmp_path):
    rows = "Tag,When,Area,Mortality\n007,2015,4,0\n007,2016,,1\n7,2015,5,0\n7,2016,6,0"
    columns = {"colony": "Tag", "date": "When", "size": "Area", "fate": "Mortality"}
    census = census_of(tmp_path, rows, {"columns": columns, "fates": {"alive": 0, "dead": 1}})
    assert {tag: own[0][0] for tag, own in histories(census).items()} == {
        "007": "died",
        "7": "survived",
    }
