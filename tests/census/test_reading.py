import pandas as pd
import pytest

import coralcast
from coralcast.names import PopulationName
from tests.support import census_of, fit_of, simulated_transitions

TRANSITIONS = {"layout": "transitions"}
LONG = "colony,date,size,fate\na,2015,1,\n"


def to_long(rows):
    first = rows.dropna(subset="size")[["colony", "taxon", "date", "size"]]
    second = rows.assign(date=rows["date"] + 1, size=rows["size_next"]).drop(columns="size_next")
    return pd.concat([first, second]).to_csv(index=False)


def test_both_layouts_give_the_same_fit_and_the_same_start(tmp_path):
    rows = simulated_transitions()
    one, other = fit_of(tmp_path, rows), fit_of(tmp_path, to_long(rows))
    assert one.rates == other.rates
    assert one.population.start == other.population.start


def test_fates_in_the_transitions_layout(tmp_path):
    rows = """colony,date,size,size_next,fate
        a,2015,1,2,
        b,2015,1,,0
        c,2015,1,,
        d,2015,1,,1
        d,2016,,3,1
        e,2015,,2,1
        f,2015,1,5,dead"""
    census = census_of(tmp_path, rows, TRANSITIONS | {"newcomers": "recruit"})
    expected = ["survived", "died", "unknown", "survived", "survived", "recruit", "died"]
    assert census.transitions.sort_values("line")["fate"].tolist() == expected


@pytest.mark.parametrize(
    ("rows", "settings", "years"),
    [
        ("date,size,size_next\n2002-2004,1,2", {}, 2),
        ("date,size,size_next\n2002,1,2", {"interval_years": 0.5}, 0.5),
        ("date,date_next,size,size_next\n2001-01-01,2002-07-02,1,2", {}, 1.4986),
    ],
)
def test_the_length_of_a_transition(tmp_path, rows, settings, years):
    census = census_of(tmp_path, rows, TRANSITIONS | settings)
    assert census.transitions["years"].item() == pytest.approx(years, abs=1e-4)


def test_an_undated_census_says_which_year_it_assumes(tmp_path):
    census = census_of(tmp_path, simulated_transitions().drop(columns="date"))
    assert census.populations[PopulationName("Alpha")].start.year == 2025
    assert "2025" in census.issues.set_index("check")["message"]["no_dates"]


def test_groups_take_taxa_or_genera_and_what_is_left_out_is_said(tmp_path):
    taxa = ["Porites lobata", "PORITES  lobata", "Porites heronensis", "Astrea curta", "Isopora"]
    rows = pd.concat(simulated_transitions(taxon=taxon, colonies=20, recruits=0) for taxon in taxa)
    groups = {"Mounds": ["porites", "Astrea curta"], "Absent": ["Isopra"]}
    census = census_of(tmp_path, rows, groups=groups, exclude=["Porites heronensis"])
    summary = census.summary.set_index("group")
    assert (summary["survived"] + summary["died"]).to_dict() == {"Mounds": 60, "Absent": 0}
    messages = census.issues.set_index("check")["message"]
    assert "Isopora" in messages["taxon_in_no_group"]
    assert "Porites heronensis" in messages["taxon_excluded"]
    assert "Did you mean 'Isopora'" in messages["taxon_not_in_census"]


def test_an_interval_goes_by_its_first_year_and_normal_takes_the_rest(tmp_path):
    rows = pd.concat(
        simulated_transitions(year=year, colonies=year - 2000) for year in (2015, 2016, 2017)
    )
    summary = census_of(tmp_path, rows, environments={"stress": {"years": 2016}}).summary
    followed = summary.set_index("environment").eval("survived + died")
    assert followed.to_dict() == {"normal": 15 + 17, "stress": 16}


@pytest.mark.parametrize(
    ("rows", "settings", "keys", "place", "words"),
    [
        (LONG + "a,2016,-3,", {}, {}, "line 3", "'-3' in column 'size' is negative"),
        (LONG + "a,2016,big,", {}, {}, "line 3", "big"),
        (LONG + "a,2016,0,", {}, {}, "line 3", "census.zero_size"),
        (LONG + "a,2016,1e12,", {}, {}, "line 3", "a hectare"),
        (LONG + "a,2016,2,D", {}, {}, "line 3", "census.fates"),
        (LONG + "a,2016,D,", {}, {}, "line 3", "say under census.fates"),
        (LONG + "a,,2,", {}, {}, "line 3", "date"),
        (LONG + ",2016,2,", {}, {}, "line 3", "tag is missing"),
        (LONG + "a,2015,2,", {}, {}, "line 3", "line 2"),
        (LONG, {}, {}, "census.files", "two visits"),
        (LONG + "a,2016,2,\nb,2016,3,\nc,2016,70,", {}, {}, "census.newcomers", "from 3 to 70 cm²"),
        ("colony,date,area\na,2015,1", {}, {}, "census.csv", "size"),
        (
            "size,size_next,died\n1,2,0",
            TRANSITIONS | {"columns": {"fate": "died"}},
            {},
            "line 2",
            "'0'",
        ),
        ("size,size_next,taxon\n1,2,All", TRANSITIONS, {}, "line 2", "assemblage"),
        ("size,size_next,taxon\n1,2,A\n1,2,", TRANSITIONS, {}, "line 3", "taxon is missing"),
        ("size,size_next,fate\n1,2,recruit", TRANSITIONS, {}, "line 2", "recruit has a size"),
        ("size,size_next,date,date_next\n1,2,2016,2015", TRANSITIONS, {}, "line 2", "end after"),
        (
            LONG + "a,2016,2,",
            {},
            {"environments": {"stress": {"years": 2016}}},
            "stress",
            "in 2015",
        ),
        (LONG + "a,2016,2,", {}, {"projection": {"start": 2010}}, "projection.start", "2015, 2016"),
    ],
)
def test_bad_input_names_its_place_cause_and_remedy(tmp_path, rows, settings, keys, place, words):
    with pytest.raises(coralcast.InputError) as caught:
        census_of(tmp_path, rows, settings, **keys)
    assert place in caught.value.place
    assert words in str(caught.value)
    assert caught.value.remedy
