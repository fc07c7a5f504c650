import pandas as pd
import pytest

import coralcast
from coralcast.names import PopulationName
from tests.support import census_of, checks, simulated_transitions

ONLY_2015 = {"environments": {"normal": {"years": 2015}}}


def chained(tagged):
    """The survivors of one interval go on into the next, with one adult more."""
    first = simulated_transitions(year=2015)
    alive = first.dropna(subset="size_next")
    second = alive.assign(
        date=2016, size=alive["size_next"], size_next=2 * alive["size_next"], fate="alive"
    )
    adult = second.head(1).assign(colony="new", size=500.0, size_next=600.0)
    rows = pd.concat([first, second, adult])
    return rows if tagged else rows.drop(columns="colony")


@pytest.mark.parametrize("tagged", [True, False])
@pytest.mark.parametrize(
    ("keys", "year", "column", "date"),
    [
        ({}, 2017, "size_next", 2016),
        (ONLY_2015, 2017, "size_next", 2016),
        (ONLY_2015 | {"projection": {"start": 2016}}, 2016, "size", 2016),
        ({"projection": {"start": 2015}}, 2015, "size", 2015),
        ({"projection": {"start": "stable"}}, 2017, "size_next", 2016),
    ],
)
def test_a_start_holds_each_colony_of_its_census_once(tmp_path, tagged, keys, year, column, date):
    rows = chained(tagged)
    start = census_of(tmp_path, rows, **keys).populations[PopulationName("Alpha")].start
    assert start.year == year
    assert start.area_cm2 == pytest.approx(sorted(rows.loc[rows["date"] == date, column].dropna()))


@pytest.mark.parametrize(("fate", "year"), [("dead", 2017), ("not found", 2016)])
def test_the_dead_of_a_year_in_no_environment_stay_dead(tmp_path, fate, year):
    """Five colonies are seen after it. The others died, or else it was no full census."""
    rows = chained(tagged=True).reset_index(drop=True)
    last = rows[rows["date"] == 2016]
    rows.loc[last.index[5:], ["size_next", "fate"]] = [None, fate]
    start = census_of(tmp_path, rows, **ONLY_2015).populations[PopulationName("Alpha")].start
    sizes = last["size_next"][:5] if fate == "dead" else last["size"]
    assert (start.year, start.cover_cm2) == (year, pytest.approx(sizes.sum()))
    assert start.observed_cm2 == start.cover_cm2


def test_of_two_visits_in_a_year_the_later_one_stands(tmp_path):
    rows = ["colony,date,size,fate", "early,2016-04-01,99,", "early,2016-10-01,,dead"]
    visits = {"2015-04-01": 1, "2016-04-01": 2, "2016-10-01": 3}
    rows += [f"c{n},{date},{n + size}," for n in range(8) for date, size in visits.items()]
    census = census_of(tmp_path, "\n".join(rows), {"newcomers": "tagged"})
    assert census.populations[PopulationName("population")].start.area_cm2 == tuple(range(3, 11))


def test_a_site_missing_from_the_last_census_is_flagged(tmp_path):
    rows = pd.concat(
        simulated_transitions(year=year).assign(site=f"s{year}") for year in (2012, 2016)
    )
    assert "sites_missing_at_start" in checks(
        census_of(tmp_path, rows).populations[PopulationName("Alpha")].start.notes
    )


def test_a_start_file_is_sorted_into_groups_in_the_censuss_unit(tmp_path):
    rows = pd.concat(simulated_transitions(taxon=taxon) for taxon in ("Alpha", "Beta"))
    (tmp_path / "sizes.csv").write_text("taxon,size\nalpha,100\nBeta,300\nAlpha,200\n")
    keys = {"projection": {"start": {"file": str(tmp_path / "sizes.csv"), "year": 2025}}}
    census = census_of(tmp_path, rows, {"size": {"unit": "mm2"}}, **keys)
    starts = {
        name.group: (each.start.year, each.start.area_cm2)
        for name, each in census.populations.items()
    }
    assert starts == {"Alpha": (2025, (1, 2)), "Beta": (2025, (3,))}

    (tmp_path / "sizes.csv").write_text("taxon,size\nAlpha,100\nBetta,300\n")
    with pytest.raises(coralcast.InputError, match=r"sizes.csv, line 3.*Did you mean 'Beta'"):
        census_of(tmp_path, rows, **keys)


def test_a_start_file_counts_only_the_living_and_never_ignores_the_censuss_headers(tmp_path):
    keys = {"projection": {"start": {"file": str(tmp_path / "sizes.csv"), "year": 2025}}}
    rows, census = (
        simulated_transitions().rename(columns={"taxon": "Species"}),
        {"columns": {"taxon": "Species"}},
    )
    (tmp_path / "sizes.csv").write_text("size,fate\n1,alive\n2,dead\n0,dead\n3,\n")
    assert census_of(tmp_path, rows, census, **keys).populations[
        PopulationName("Alpha")
    ].start.area_cm2 == (1, 3)
    (tmp_path / "sizes.csv").write_text("size,Species\n1,Alpha\n2,Porites\n")
    with pytest.raises(coralcast.InputError, match="'Species' would not be read"):
        census_of(tmp_path, rows, census, **keys)


def test_row_numbers_for_tags_do_not_double_the_start(tmp_path):
    rows = chained(tagged=False).reset_index(drop=True).reset_index(names="colony")
    start = (
        census_of(tmp_path, rows, projection={"start": 2016})
        .populations[PopulationName("Alpha")]
        .start
    )
    assert len(start.area_cm2) == (rows["date"] == 2016).sum()
