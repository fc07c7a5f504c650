"""Plots that were added or skipped, with and without a table of the searches."""

import pytest

import coralcast
from tests.support import census_of

# Plot 2 is skipped in 2021, and plot 3 is added then. Colony c is never seen again.
LONG = """
    colony,plot,date,size
    a,1,2020-05-01,10
    a,1,2021-05-01,11
    a,1,2022-05-01,12
    b,2,2020-05-01,20
    b,2,2022-05-01,22
    c,2,2020-05-01,30
    d,2,2022-05-01,2
    e,3,2021-05-01,50
    e,3,2022-05-01,52
    f,3,2022-05-01,3
"""
SEARCHES = {1: (2020, 2021, 2022), 2: (2020, 2022), 3: (2021, 2022)}
SETTINGS = {"absent": "dead", "newcomers": "recruit"}


def read(folder, rows=LONG, searches=SEARCHES, day="-05-03", **settings):
    lines = (f"{plot},{year}{day}\n" for plot, years in searches.items() for year in years)
    (folder / "effort.csv").write_text("plot,date\n" + "".join(lines))
    return census_of(folder, rows, SETTINGS | {"effort": str(folder / "effort.csv")} | settings)


def histories(census):
    rows = census.transitions.sort_values(["colony", "year"])
    return rows[["colony", "fate", "years"]].to_numpy().tolist()


@pytest.mark.parametrize("day", ["-05-03", ""])
def test_only_a_searched_plot_shows_a_recruit_or_a_death(tmp_path, day):
    census = read(tmp_path, day=day)
    assert histories(census) == [
        *[["a", "survived", 1]] * 2,
        ["b", "survived", 2],
        ["c", "died", 2],
        ["d", "recruit", 2],
        ["e", "tagged", 1],
        ["e", "survived", 1],
        ["f", "recruit", 1],
    ]
    assert set(census.issues["severity"]) == {"info"}


def test_a_plot_that_is_never_searched_again_has_no_deaths(tmp_path):
    rows = "\n".join(line for line in LONG.splitlines() if ",2,2022" not in line)
    census = read(tmp_path, rows, SEARCHES | {2: (2020,)})
    assert census.summary[["died", "unknown"]].to_numpy().tolist() == [[0, 2]]


def test_transitions_in_a_skipped_or_a_new_plot(tmp_path):
    rows = """
        colony,plot,date,size,size_next
        a,1,2020,10,11
        b,2,2020,20,
        e,3,2020,,50
    """
    searches = {1: (2020, 2021), 2: (2020,), 3: (2021,)}
    census = read(tmp_path, rows, searches, "", layout="transitions")
    assert [fate for _, fate, _ in histories(census)] == ["survived", "unknown", "tagged"]


def test_without_the_table_the_changes_are_warned_of(tmp_path):
    issues = census_of(tmp_path, LONG, SETTINGS).issues
    messages = issues.loc[issues["check"] == "plots_change", "message"].tolist()
    assert "in 2021: new are 3; missing are 2." in messages[0]
    assert "in 2022: new are 2." in messages[1]


def test_a_table_that_lacks_a_search_is_refused(tmp_path):
    with pytest.raises(coralcast.InputError, match=r"line 9.*plot '3' near 2021-05-01"):
        read(tmp_path, searches=SEARCHES | {3: (2022,)})


def test_a_search_whose_rows_are_not_entered_yet_shows_no_deaths(tmp_path):
    rows = "\n".join(line for line in LONG.splitlines() if ",2,2022" not in line)
    census = read(tmp_path, rows, SEARCHES | {2: (2020, 2023)})
    assert census.summary[["died", "unknown"]].to_numpy().tolist() == [[0, 2]]
    assert "search_without_rows" in set(census.issues["check"])


def test_a_death_in_a_skipped_plot_with_later_rows_is_refused(tmp_path):
    rows = """
        colony,plot,date,size,size_next,fate
        a,1,2020,10,11,alive
        b,2,2020,20,,dead
        b,2,2021,,22,recruit
    """
    with pytest.raises(coralcast.InputError, match=r"line 3.*not searched, and has later rows"):
        read(tmp_path, rows, day="", layout="transitions")
