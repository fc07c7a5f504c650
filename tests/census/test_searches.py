"""Absent is not dead, and new is no recruit, where nobody looked."""

import numpy as np
import pandas as pd
import pytest

import coralcast
from tests.census.findings import found, refused, steps
from tests.support import census_of

YEARS = [2018, 2019, 2020, 2021]
NEW = {"newcomers": "recruit"}


def reef(place="site"):
    """Wide and simulated. South joins in 2020. Each year a colony settles, and one dies."""
    rows = []
    for name, opened in (("North", 2018), ("South", 2020)):
        lives = [(opened, 2021, 20 + 10 * n) for n in range(6)]
        lives += [(opened, year, 45) for year in range(opened, 2021)]
        lives += [(year, 2021, 2) for year in range(opened + 1, 2022)]
        for n, (first, last, size) in enumerate(lives):
            sizes = {year: size + year - first for year in range(first, last + 1)}
            rows.append({place: name, "colony": f"{name}{n}"} | sizes)
    return pd.DataFrame(rows)[[place, "colony", *YEARS]]


def wide(rows):
    return rows, {"layout": "wide", "visits": {year: year for year in YEARS}}


def long(rows):
    return rows.melt(list(rows.columns[:-4]), var_name="date", value_name="size"), {}


def transitions(rows):
    parts = [
        rows.iloc[:, :-4].assign(date=year, size=rows[year], size_next=rows[year + 1])
        for year in YEARS[:-1]
    ]
    return pd.concat(parts), {"layout": "transitions"}


def read(folder, layout, rows, settings):
    rows, keys = layout(rows)
    return census_of(folder, rows.to_csv(index=False), keys | NEW | settings)


def counts(census):
    return census.summary[["died", "recruits"]].sum().tolist()


LAYOUTS = pytest.mark.parametrize("layout", [wide, long, transitions])


@LAYOUTS
@pytest.mark.parametrize("place", ["site", "plot"])
@pytest.mark.parametrize("zero_size", ["error", "dead", "unmeasured"])
def test_a_zero_before_the_first_sighting_is_no_colony(tmp_path, layout, place, zero_size):
    rows = reef(place)
    zeros = rows.mask(rows[YEARS].ffill(axis="columns").isna().reindex_like(rows).eq(True), 0)
    census = read(tmp_path, layout, zeros, {"zero_size": zero_size, "absent": "dead"})
    assert counts(census) == [4, 4]
    twin = read(tmp_path, layout, rows, {"absent": "dead"})
    followed = [[step for step in steps(each) if step[0] != "tagged"] for each in (census, twin)]
    assert followed[0] == followed[1]


@LAYOUTS
def test_zeros_for_the_dead_and_the_unborn_alike(tmp_path, layout):
    assert counts(read(tmp_path, layout, reef().fillna(0), {"zero_size": "dead"})) == [4, 4]
    with pytest.raises(coralcast.InputError, match="zero_size"):
        read(tmp_path, layout, reef().fillna(0), {})


def test_a_small_first_colony_may_have_settled_in_an_empty_plot(tmp_path):
    rows = pd.concat([reef("plot"), pd.DataFrame([{"plot": "bare", "colony": "x", 2021: 2}])])
    assert counts(read(tmp_path, long, rows, {"absent": "dead"})) == [4, 5]


def test_a_blob_whose_match_was_deleted_is_new(tmp_path):
    rows = "Blob1,Blob2,Area1,Area2,Action,date\n1,1,50,60,grow,2019\n2,-1,9,0,dead,2019\n"
    census = census_of(tmp_path, rows + "-1,3,0,4,dead,2019", {"layout": "taglab"})
    assert steps(census) == [("died", 9, 0), ("recruit", 0, 4), ("survived", 50, 60)]


def two_parts(part, blank):
    """Twelve colonies in each of two taxa or plots. B has no sizes in the `blank` years."""
    sizes = {year: np.arange(24.0) + year - 2000 for year in YEARS}
    rows = pd.DataFrame({part: ["A", "B"] * 12, "colony": range(24)} | sizes)
    rows.loc[rows[part] == "B", blank] = np.nan
    return rows


def patches(rows):
    rows = long(rows)[0].dropna()
    goes_on = rows.groupby("colony")["date"].shift(-1).notna()
    rows = rows.assign(next=rows["colony"].astype(str).where(goes_on))
    return rows.rename(columns={"colony": "patch"}), {"layout": "patches"}


def taglab(rows):
    rows = transitions(rows)[0].dropna(subset="size")
    rows = rows.assign(Blob1=rows["colony"], Blob2=rows["colony"].where(rows["size_next"] > 0, -1))
    names = {"size": "Area1", "size_next": "Area2", "taxon": "Class"}
    return rows.drop(columns="colony").rename(columns=names), {"layout": "taglab"}


@pytest.mark.parametrize("layout", [wide, long, transitions, patches, taglab])
@pytest.mark.parametrize("part", ["taxon", "plot"])
def test_the_study_must_say_why_a_taxon_or_plot_vanished(tmp_path, layout, part):
    rows, settings = two_parts(part, [2021]), {"absent": "dead"}
    with pytest.raises(coralcast.InputError, match=r"12 colonies .*vanished: dead") as caught:
        read(tmp_path, layout, rows, settings)
    name = str(caught.value).split('"')[1]
    for answer, fates in [("dead", [12, 0]), ("not_searched", [0, 12]), ({name: "dead"}, [12, 0])]:
        census = read(tmp_path, layout, rows, settings | {"vanished": answer})
        assert census.summary[["died", "unknown"]].sum().tolist() == fates


@pytest.mark.parametrize("layout", [wide, transitions, taglab])
def test_zeros_and_unmatched_blobs_vanish_too(tmp_path, layout):
    rows, settings = layout(two_parts("taxon", [2021]).fillna(0))
    if layout is taglab:
        rows["Action"] = np.where(rows["Blob2"] < 0, "dead", "grow")
    with pytest.raises(coralcast.InputError, match="12 colonies of B"):
        census_of(tmp_path, rows.to_csv(index=False), settings | {"zero_size": "dead"})


def test_a_recheck_of_a_few_does_not_kill_the_rest(tmp_path):
    rows = long(two_parts("taxon", []).drop(columns="taxon"))[0]
    rows["date"] = rows["date"].astype(str) + "-06-01"
    text = pd.concat([rows, rows.tail(2).assign(date="2021-07-01")]).to_csv(index=False)
    with pytest.raises(coralcast.InputError, match="22 colonies"):
        census_of(tmp_path, text, {"absent": "dead"})
    assert counts(census_of(tmp_path, text, {"absent": "dead", "vanished": "not_searched"})) == [
        0,
        0,
    ]


@pytest.mark.parametrize("layout", [wide, transitions, patches])
def test_a_taxon_that_is_traced_from_a_later_visit_brings_no_recruits(tmp_path, layout):
    assert counts(read(tmp_path, layout, two_parts("taxon", [2018]), {})) == [0, 0]


def test_nothing_is_asked_where_most_of_the_others_died_too(tmp_path):
    rows = two_parts("taxon", [2021])
    rows.loc[2:, 2021] = np.nan
    assert counts(read(tmp_path, long, rows, {"absent": "dead"})) == [23, 0]


@LAYOUTS
@pytest.mark.parametrize("part", ["taxon", "plot"])
@pytest.mark.parametrize("blank", [np.nan, 0])
def test_the_dead_of_a_skipped_part_get_the_span_of_its_survivors(tmp_path, layout, part, blank):
    rows = two_parts(part, [2019])
    rows.loc[[1, 3], [2020, 2021]] = np.nan
    census = read(tmp_path, layout, rows.fillna(blank), {"absent": "dead", "zero_size": "dead"})
    own = census.transitions.query(f"{part} == 'B' and year == 2018")
    assert own["fate"].value_counts()[["survived", "died"]].tolist() == [10, 2]
    assert set(own["years"]) == {2}


@LAYOUTS
def test_a_census_in_which_colonies_only_disappear_must_say_what_that_means(tmp_path, layout):
    rows = two_parts("plot", [2019, 2020, 2021]).drop(columns="plot")
    with pytest.raises(coralcast.InputError, match=r"12 colonies disappear.*absent: dead"):
        read(tmp_path, layout, rows, {})
    assert counts(read(tmp_path, layout, rows, {"absent": "unknown"})) == [0, 0]


def test_deaths_in_a_column_that_is_not_read_are_refused(tmp_path):
    rows = "colony,date,size,Status\na,2019,5,alive\na,2020,{},dead"
    assert refused(tmp_path, rows.format(5)) == [(3, "column_not_mapped")]
    assert steps(census_of(tmp_path, rows.format(0), {"zero_size": "dead"})) == [("died", 5, 0)]


def test_ends_in_a_column_that_is_not_read_are_refused_if_they_differ(tmp_path):
    rows, settings = "date,End year,size,size_next\n2015,{},5,6", {"layout": "transitions"}
    assert refused(tmp_path, rows.format(2018), settings) == [(2, "column_not_mapped")]
    assert steps(census_of(tmp_path, rows.format(2016), settings)) == [("survived", 5, 6)]


def test_a_tag_that_lost_its_zeros_is_the_same_colony_unless_both_are_seen_together(tmp_path):
    rows = "colony,date,size\n007,2019,5\n7,2020,6\n08,2019,1\n8,2019,2\n08,2020,3\n8,2020,4"
    census = census_of(tmp_path, rows)
    assert steps(census) == [("survived", 1, 3), ("survived", 2, 4), ("survived", 5, 6)]
    assert found(census, "similar_tags") == [(3, "7")]


def test_a_visit_in_another_unit_is_refused(tmp_path):
    rows = two_parts("plot", [])
    rows[2021] *= 100
    with pytest.raises(coralcast.InputError, match=r"multiplied by 10\d"):
        read(tmp_path, wide, rows, {})


def test_a_filter_may_leave_nothing_of_one_file(tmp_path):
    for name in ("Acropora", "Porites"):
        rows = f"colony,taxon,date,size,fate\n{name},{name},2019,5,\n{name},{name},2020,6,alive"
        (tmp_path / f"{name}.csv").write_text(rows)
    settings = {"files": str(tmp_path / "*.csv"), "keep": {"taxon": ["Porites"]}}
    census = coralcast.read_census(coralcast.load_study({"census": settings}))
    assert census.transitions["colony"].tolist() == ["Porites"]
