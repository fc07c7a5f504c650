"""Slips that would change the answer are named."""

import pandas as pd
import pytest

import coralcast
from coralcast.names import PopulationName
from tests.support import census_of, checks


def reef():
    """A simulated census of three plots, in which every colony grows by 1 cm² a year."""
    return pd.DataFrame(
        {"colony": f"A{n:02}", "plot": f"p{n % 3}", "date": year, "size": 10.0 + n + year - 2014}
        for year in range(2014, 2018)
        for n in range(30)
    )


def read(tmp_path, rows, census=None, **keys):
    settings = {"absent": "unknown"} | (census or {})
    return census_of(tmp_path, rows.to_csv(index=False), settings, **keys)


def last_year(column, change):
    return lambda rows: rows.assign(
        **{column: rows[column].mask(rows["date"] == 2017, change(rows[column]))}
    )


def with_row(**row):
    return lambda rows: pd.concat(
        [rows, pd.DataFrame([{"colony": "new", "plot": "p0", "date": 2017, "size": 2.0} | row])]
    )


SLIPS = {
    "recruit_in_new_plot": with_row(plot="p9"),
    "large_recruit": with_row(size=900.0),
    "sparse_visit": with_row(colony="A00", date=2071),
    "plot_not_revisited": lambda rows: rows.query("not (plot == 'p0' and date == 2017)"),
    "similar_tags": last_year("colony", lambda tags: tags.str.replace("A00", "a0")),
    "unit_changes": last_year("size", lambda sizes: 10 * sizes),
    "column_not_mapped": lambda rows: rows.assign(Status="D"),
}


def warned(census):
    return set(census.issues.query("severity == 'warning'")["check"])


def test_a_clean_census_has_no_warning(tmp_path):
    assert warned(read(tmp_path, with_row()(reef()), {"newcomers": "recruit"})) == set()


@pytest.mark.parametrize("check", SLIPS)
def test_each_slip_is_warned_of(tmp_path, check):
    assert check in warned(read(tmp_path, SLIPS[check](reef()), {"newcomers": "recruit"}))


def test_a_stray_date_names_its_line_and_the_start_says_what_it_lacks(tmp_path):
    census = read(tmp_path, SLIPS["sparse_visit"](reef()))
    assert census.issues.query("check == 'sparse_visit'")["line"].tolist() == [122]
    assert "not_found_at_start" in checks(
        census.populations[PopulationName("population")].start.notes
    )


def test_a_missed_colony_neither_moves_the_start_nor_crosses_environments_in_silence(tmp_path):
    rows = reef().query("not (colony == 'A00' and date == 2016)")
    rows = rows.query("colony == 'A00' or date < 2017")
    census = read(tmp_path, rows, environments={"normal": {"years": [2014, 2015]}})
    assert census.populations[PopulationName("population")].start.year == 2016
    assert census.issues.query("check == 'spans_environments'")["colony"].tolist() == ["A00"]


def test_a_year_that_marks_no_recruits_is_warned_of(tmp_path):
    rows = with_row(fate="recruit")(with_row(colony="early", date=2015)(reef()))
    assert "recruits_not_marked" in warned(read(tmp_path, rows))


def test_a_colony_that_was_looked_for_before_it_settled_can_be_a_recruit(tmp_path):
    rows = with_row()(with_row(date=2016, size=None, fate="not found")(reef()))
    assert read(tmp_path, rows, {"newcomers": "recruit"}).summary["recruits"].item() == 1


def test_quarterly_visits_are_all_used(tmp_path):
    dates = dict(
        zip(
            range(2014, 2018), ["2015-02-15", "2015-05-15", "2015-08-15", "2015-11-15"], strict=True
        )
    )
    assert "short_interval" not in warned(read(tmp_path, reef().replace({"date": dates})))


def test_a_header_may_have_a_space_for_an_underscore(tmp_path):
    census = census_of(
        tmp_path, "Date,Date Next,Size,Size Next\n2010,2012,1,2", {"layout": "transitions"}
    )
    assert census.transitions["years"].item() == 2


def test_the_wrong_layout_and_a_copied_file_are_refused(tmp_path):
    with pytest.raises(coralcast.InputError, match="Set it to transitions"):
        read(tmp_path, reef().assign(size_next=1))
    (tmp_path / "copy.csv").write_text(reef().to_csv(index=False))
    with pytest.raises(coralcast.InputError, match="is a copy of"):
        read(tmp_path, reef(), {"files": str(tmp_path / "*.csv")})


def one_cell(column, value):
    return lambda rows: rows.assign(**{column: rows[column].mask(rows.index == 64, value)})


@pytest.mark.parametrize(
    ("check", "slip"),
    [
        ("size_jump", one_cell("size", 160.0)),
        ("size_jump", one_cell("size", 1.6)),
        ("absurd_size", one_cell("size", 2e6)),
        ("taxon_changes", one_cell("taxon", "Montipora")),
        ("similar_taxa", one_cell("taxon", "Pocilopora")),
        ("future_date", one_cell("date", 2116)),
    ],
)
def test_a_slip_in_one_cell_is_traced_to_its_line_and_colony(tmp_path, check, slip):
    found = read(tmp_path, slip(reef().assign(taxon="Pocillopora"))).issues
    assert [66, "A04"] in found[found["check"] == check][["line", "colony"]].to_numpy().tolist()


def test_all_errors_and_warnings_are_found_in_one_pass(tmp_path):
    rows = """colony,date,size,fate
        a,2015-03-01,1,
        a,2016-02-30,2,
        b,2015-03-01,big,
        b,2016-03-01,0,
        c,2015-03-01,3,
        c,2015-03-01,3,
        c,2016-03-01,4,X
        d,2015-03-01,5,
        d,2016-03-01,6,dead
        e,2015-03-01,5,,extra"""
    with pytest.raises(coralcast.InputError, match="6 problems") as caught:
        census_of(tmp_path, rows)
    found = caught.value.issues.dropna(subset="line")
    errors = found[found["severity"] == "error"]
    assert errors["line"].tolist() == [3, 4, 5, 7, 8, 11]
    assert errors["colony"].tolist()[:5] == list("abbcc")
    assert all(f"line {line}:" in str(caught.value) for line in errors["line"])
    assert [10, "dead_colony_has_size"] in found[["line", "check"]].to_numpy().tolist()
