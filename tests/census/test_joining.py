"""Visits between censuses lose no death. The twin is the same reef, surveyed once a year."""

import numpy as np
import pandas as pd
import pytest

import coralcast
from tests.census import frequent
from tests.census.findings import found, steps
from tests.census.frequent import LAYOUTS, YEARLY, simulated_sizes
from tests.support import census_of, growth_rate

COUNTS = ["survived", "died", "unknown", "recruits", "newly_tagged"]
NEW = {"newcomers": "recruit"}
LONG = "colony,date,size,fate\n"


def surveyed(folder, layout, sizes, weeks, unsized=(), **keys):
    rows, settings = layout(sizes, sorted(weeks), unsized)
    settings |= NEW
    keys |= {"uncertainty": {"resamples": 0}}
    return census_of(folder, rows.to_csv(index=False), settings, **keys)


def in_the_fit(census):
    """The fates that the survival model was fitted to, and λ."""
    fit = coralcast.fit(census, "population")
    return fit.table("model_choice").query("rate == 'survival'")["observations"].max(), growth_rate(
        fit
    )


def deaths(census):
    rows = census.transitions.query("fate == 'died' and area_cm2 > 0")
    return sorted(zip(rows["colony"], rows["area_cm2"], strict=True))


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(n, marks=pytest.mark.slow) for n in range(3, 12))]
)
def test_adding_visits_keeps_every_death_and_the_growth_rate(tmp_path, seed):
    short_lived = {"recruits_a_year": 0.6, "hardiness": -1} if seed % 2 else {}
    rng, sizes = np.random.default_rng(seed), simulated_sizes(seed, 5000, **short_lived)
    others = np.setdiff1d(np.arange(YEARLY[-1]), YEARLY)
    added = rng.choice(others, rng.choice([1, 2, 3, 6, 14]), replace=False).tolist()
    unsized = [week for week in added if rng.random() < seed % 3 / 2]
    sparse = surveyed(tmp_path, frequent.long, sizes, YEARLY)
    dense = surveyed(tmp_path, frequent.long, sizes, YEARLY + added, unsized)
    assert len(deaths(sparse)) > 1000
    assert set(deaths(dense)) >= set(deaths(sparse))
    (fates, rate), (sparse_fates, sparse_rate) = in_the_fit(dense), in_the_fit(sparse)
    assert fates >= sparse_fates
    assert rate == pytest.approx(sparse_rate, abs=0.02)


@pytest.mark.parametrize("layout", LAYOUTS, ids=lambda layout: layout.__name__)
@pytest.mark.parametrize(
    ("added", "unsized"),
    [([8, 60], []), (range(4, 104, 4), []), ([13, 26, 39, 65, 78, 91], []), ([26, 100], [26, 100])],
    ids=["two months on", "monthly", "quarterly", "no sizes"],
)
def test_every_layout_gives_the_yearly_census(tmp_path, layout, added, unsized):
    sizes = simulated_sizes(1, 80)
    twin = surveyed(tmp_path, frequent.long, sizes, YEARLY)
    census = surveyed(tmp_path, layout, sizes, {*YEARLY, *added}, unsized)
    pd.testing.assert_frame_equal(census.summary[COUNTS], twin.summary[COUNTS])
    assert steps(census) == steps(twin)
    assert set(census.transitions["years"]) == {1}


def test_a_last_visit_with_no_sizes_adds_its_deaths_and_costs_no_growth_or_cover(tmp_path):
    sizes = simulated_sizes(2, 80, recruits_a_year=0)
    census = surveyed(tmp_path, frequent.long, sizes, [0, 52, 58], [58])
    first, then, last = (sizes[:, week] for week in (0, 52, 58))
    assert census.summary["died"].item() == np.isnan(last).sum() == len(deaths(census))
    grew = census.transitions.dropna(subset=["area_cm2", "area_next_cm2"])
    assert sorted(grew["area_next_cm2"]) == sorted(then[~np.isnan(then)])
    assert in_the_fit(census)[0] == len(first) + len(grew)
    start = next(iter(census.populations.values())).start
    assert sum(start.area_cm2) == pytest.approx(then[~np.isnan(last)].sum())


def test_a_colony_that_was_not_measured_at_a_census_dies_at_its_last_size(tmp_path):
    others = [f"c{n},{year},{n + 1}," for n in range(4) for year in (2015, 2016, 2017)]
    rows = LONG + "\n".join(["a,2015,20,", "a,2016,,alive", "a,2017,,dead", *others])
    own = census_of(tmp_path, rows).transitions.query("colony == 'a'")
    assert own[["fate", "year", "years", "area_cm2"]].to_numpy().tolist() == [
        ["survived", 2015, 1, 20],
        ["died", 2016, 1, 20],
    ]


def test_outplants_are_followed_from_their_planting_and_the_lost_until_last_seen(tmp_path):
    rows = """old,2019-01-01,50,
        old,2019-07-02,55,
        old,2019-11-01,58,
        old,2020-01-01,60,
        lost,2019-01-01,30,
        lost,2019-07-02,33,
        planted,2019-07-02,5,outplanted
        planted,2019-11-01,,dead"""
    rows = census_of(tmp_path, LONG + rows).transitions.query("fate in ['survived', 'died']")
    assert rows["colony"].tolist() == ["old", "lost", "planted"]
    assert rows["years"].tolist() == pytest.approx([1, 0.5, 0.5], abs=0.01)


def test_fission_and_fusion_between_censuses(tmp_path):
    rows = """patch,date,size,next
        splits,2019-01-01,100,a b c
        mends,2019-01-01,50,d e
        small,2019-01-01,10,f
        large,2019-01-01,30,f
        dies,2019-01-01,8,g h
        a,2019-03-01,40,A
        b,2019-03-01,30,B
        c,2019-03-01,20,-1
        d,2019-03-01,20,D
        e,2019-03-01,25,D
        f,2019-03-01,44,F
        g,2019-03-01,2,-1
        h,2019-03-01,3,-1
        A,2020-01-01,45,
        B,2020-01-01,35,
        D,2020-01-01,60,
        F,2020-01-01,48,"""
    census = census_of(tmp_path, rows, {"layout": "patches"})
    assert steps(census) == [
        ("died", 8, 0),
        ("piece", 100, 35),
        ("piece", 100, 45),
        ("split", 100, 80),
        ("survived", 10, 12),
        ("survived", 30, 36),
        ("survived", 50, 60),
    ]
    assert set(census.transitions["years"]) == {1}


def test_a_fragment_is_followed_to_the_census(tmp_path):
    rows = """colony,date,size,parent
        a,2019-01-01,100,
        a,2019-03-01,60,
        b,2019-03-01,30,a
        a,2020-01-01,70,
        b,2020-01-01,35,"""
    assert steps(census_of(tmp_path, rows)) == [
        ("piece", 100, 35),
        ("piece", 100, 70),
        ("split", 100, 105),
    ]


def test_the_study_must_say_whose_years_its_environments_list(tmp_path):
    rows, _ = frequent.long(simulated_sizes(3, 40), [26, 52, 78, 104])

    def spans(**settings):
        keys = {"environments": {"stress": {"years": [2020]}}}
        census = census_of(tmp_path, rows.to_csv(index=False), NEW | settings, **keys)
        return census.transitions.groupby("environment")["years"].max().round(1).to_dict()

    with pytest.raises(coralcast.InputError, match="years_of: censuses"):
        spans()
    assert spans(years_of="censuses") == {"normal": 1, "stress": 0.5}
    assert spans(years_of="visits") == {"normal": 0.5, "stress": 1}


def test_a_condition_that_is_noted_between_censuses_starts_an_interval(tmp_path):
    rows, _ = frequent.long(simulated_sizes(3, 60), [0, 52, 60, 104], [60])
    bleached = (rows["date"] == frequent.day(60)) & (rows["colony"] % 2 == 0)
    rows["state"] = np.where(bleached, "bleached", "well")
    keys = {"environments": {"stress": {"where": {"state": ["bleached"]}}}}
    summary = census_of(tmp_path, rows.to_csv(index=False), NEW, **keys).summary
    stressed = summary.query("environment == 'stress'")[["survived", "died"]]
    assert stressed.sum().sum() == (bleached & (rows["fate"] == "alive")).sum()


def test_deaths_that_are_dated_when_found_and_a_recruit_that_is_noted_early(tmp_path):
    sizes = simulated_sizes(5, 150)
    yearly, weekly = frequent.long(sizes, YEARLY)[0], frequent.long(sizes, list(range(105)))[0]
    dead = weekly[(weekly["fate"] == "dead") & weekly["colony"].isin(yearly["colony"])]
    early = weekly[weekly["colony"] == yearly["colony"].max()].head(1)
    twin = census_of(tmp_path, yearly.to_csv(index=False), NEW)
    for rows in ([yearly.query("fate == 'alive'"), dead], [yearly, early]):
        census = census_of(tmp_path, pd.concat(rows).to_csv(index=False), NEW)
        assert steps(census) == steps(twin)
        assert set(census.transitions["years"]) == {1}


def test_cohorts_that_are_measured_on_their_own_anniversaries(tmp_path):
    rows = [
        f"{planted}-{n},{2019 + month // 12}-{month % 12 + 1:02}-01,"
        + {planted: f"{n + 1},outplanted", planted + 12: f"{n + 5},"}.get(month, ",alive")
        for planted in (0, 2, 4, 6, 8)
        for month in range(planted, 21, 2)
        for n in range(4)
    ]
    grew = census_of(tmp_path, LONG + "\n".join(rows)).transitions.query("area_cm2 < area_next_cm2")
    assert (len(grew), set(grew["years"])) == (20, {1})


def test_a_visit_may_have_fates_and_no_column_of_sizes(tmp_path):
    sizes = simulated_sizes(6, 40)
    twin = surveyed(tmp_path, frequent.long, sizes, YEARLY)
    rows, settings = frequent.wide(sizes, [0, 26, 52, 104], [26])
    del settings["visits"][frequent.day(26)]["size"]
    assert steps(census_of(tmp_path, rows.to_csv(index=False), settings | NEW)) == steps(twin)
    rows = frequent.long(sizes, [0, 26, 52, 104])[0]
    checked = rows["date"] == frequent.day(26)
    rows[checked].drop(columns="size").to_csv(tmp_path / "checks.csv", index=False)
    files = {"files": str(tmp_path / "*.csv")}
    assert steps(census_of(tmp_path, rows[~checked].to_csv(index=False), files | NEW)) == steps(
        twin
    )


def test_plots_that_are_surveyed_in_turn_keep_their_own_years(tmp_path):
    rows = [
        f"{month}-{n},{year}-{month:02}-01,{n + 1},{'dead' if (n, year) == (0, 2021) else ''}"
        for month in (1, 5, 9)
        for year in (2019, 2020, 2021)
        for n in range(5)
    ]
    census = census_of(tmp_path, LONG + "\n".join(rows), {"newcomers": "tagged"})
    known = census.transitions.query("fate in ['survived', 'died']")
    assert (len(known), set(known["years"])) == (30, {1})


def test_rows_with_no_tags_cannot_be_joined_and_still_count_for_survival(tmp_path):
    sizes = simulated_sizes(4, 100, recruits_a_year=0)
    rows, settings = frequent.transitions(sizes, [0, 8, 52])
    census = census_of(tmp_path, rows.drop(columns="colony"), settings)
    assert in_the_fit(census)[0] == len(rows)
    assert len(found(census, "short_interval")) == 100
    assert census.transitions["years"].max() < 0.9
