"""The census's own cover through time, against values worked by hand."""

import pandas as pd
import pytest

from coralcast.census.cover import census_cover
from coralcast.census.populations import populations_of
from coralcast.census.side_tables import choose_starts
from coralcast.census.transitions import read_census
from coralcast.names import PopulationName
from tests.support import simulated_transitions, study_of

# Plot 2 is dropped after 2021, and plot 3 is added then.
PLOTS = """
    colony,plot,date,size
    a,1,2020,40
    a,1,2021,20
    a,1,2022,30
    b,2,2020,60
    b,2,2021,30
    c,3,2021,500
    c,3,2022,740
    d,3,2022,10
"""
SEARCHES = "plot,date\n1,2020\n1,2021\n1,2022\n2,2020\n2,2021\n3,2021\n3,2022\n"


def cover(folder, rows, effort="", census=None, **keys):
    (folder / "effort.csv").write_text(effort)
    settings = {"absent": "dead", "newcomers": "recruit"} | (census or {})
    settings |= {"effort": str(folder / "effort.csv")} if effort else {}
    study = study_of(folder, rows, settings, **keys)
    read = read_census(study.census_inputs, study.file)
    starts = choose_starts(read, map(PopulationName, read.groups), study.census_inputs, study.file)
    table = census_cover(pd.concat([read.transitions, read.outside]), read.standing, starts)
    return dict(zip(table["year"], table["cover_cm2"], strict=True))


def test_plots_that_are_added_or_dropped_do_not_move_it(tmp_path):
    assert cover(tmp_path, PLOTS, SEARCHES) == pytest.approx({2020: 1040, 2021: 520, 2022: 780})


def test_it_meets_an_earlier_start_and_runs_on_past_it(tmp_path):
    found = cover(tmp_path, PLOTS, SEARCHES, projection={"start": 2020})
    assert found == pytest.approx({2020: 100, 2021: 50, 2022: 75})


@pytest.mark.parametrize("has_effort", [False, True])
def test_two_hundred_sites_have_two_hundred_times_the_cover(tmp_path, has_effort):
    def at_each(text):
        header, *lines = text.split()
        return "\n".join([f"site,{header}", *(f"s{n},{x}" for n in range(200) for x in lines)])

    rows = PLOTS if has_effort else "colony,date,size a,2020,1040 a,2021,520 a,2022,780"
    found = cover(tmp_path, at_each(rows), at_each(SEARCHES) * has_effort)
    assert found == pytest.approx({2020: 208_000, 2021: 104_000, 2022: 156_000})


def test_a_taxon_searched_for_on_a_tenth_of_the_ground_counts_ten_times(tmp_path):
    rows = "colony,taxon,date,size\na,A,2020,100\na,A,2021,200\nb,B,2020,30\nb,B,2021,10"
    effort = "taxon,date,area_searched\nA,2020,10\nA,2021,10\nB,2020,1\nB,2021,1\n"
    found = cover(tmp_path, rows, effort, groups={"Both": ["A", "B"]})
    assert found == pytest.approx({2020: 400, 2021: 300})


def test_a_survivor_with_no_size_grows_as_the_others_and_a_lost_tag_is_no_death(tmp_path):
    rows = """
        colony,date,size,size_next,fate
        a,2020,10,20,alive
        b,2020,30,,alive
        c,2020,60,,dead
        d,2020,900,,unknown
    """
    found = cover(tmp_path, rows, census={"layout": "transitions"})
    assert found[2021] / found[2020] == pytest.approx(80 / 100)


def test_a_missed_colony_counts_between_its_two_sizes(tmp_path):
    rows = "colony,date,size\na,2020,10\na,2021,10\na,2022,10\nb,2020,100\nb,2022,50"
    assert cover(tmp_path, rows) == pytest.approx({2020: 110, 2021: 85, 2022: 60})


def test_the_change_between_two_visits_of_one_year_counts(tmp_path):
    sizes = {"2020-06-01": 80, "2021-02-01": 100, "2021-12-01": 20, "2022-12-01": 30}
    rows = "colony,date,size\n" + "".join(f"a,{day},{size}\n" for day, size in sizes.items())
    assert cover(tmp_path, rows) == pytest.approx({2020: 80, 2021: 20, 2022: 30})


def test_a_census_reports_it_unless_the_projection_starts_from_other_colonies(tmp_path):
    rows = simulated_transitions()
    _, report = populations_of(study_of(tmp_path, rows), {})
    assert report.cover["cover_cm2"].tolist() == pytest.approx([*rows[["size", "size_next"]].sum()])
    (tmp_path / "sizes.csv").write_text("taxon,size\nAlpha,10\n")
    start = {"file": str(tmp_path / "sizes.csv"), "year": 2017}
    _, report = populations_of(study_of(tmp_path, rows, projection={"start": start}), {})
    assert report.cover.empty


def test_a_group_that_has_died_out_keeps_its_past(tmp_path):
    rows = "colony,taxon,date,size,fate\na,A,2020,10,alive\na,A,2021,30,alive\na,A,2022,,dead"
    assert cover(tmp_path, rows) == pytest.approx({2020: 10, 2021: 30, 2022: 0})
