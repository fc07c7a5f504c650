"""Tags in several columns, visits with labels and side tables give their plain twins' tables."""

import re
from datetime import date

import pandas as pd
import pytest
import yaml

import coralcast
from coralcast.io.study_file import find_files
from coralcast.steps.check import check_study
from coralcast.steps.fingerprints import stage_digests
from tests.census.histories import LAYOUTS, VISITS, simulated_reef
from tests.census.test_any_layout import assert_alike
from tests.support import census_of, study_of

LABELS = {day: f"T{3 * at}" for at, day in enumerate(VISITS)}
DATED = {"visit_dates": {label: day for day, label in LABELS.items()}}


def read(folder, rows, settings, **keys):
    return census_of(folder, rows, {"layout": "long"} | settings, **keys)


def refusal(folder, rows, settings, **keys):
    """The one message."""
    with pytest.raises(coralcast.InputError) as caught:
        census_of(folder, rows, settings, **keys)
    assert len(getattr(caught.value, "errors", [0])) == 1
    return str(caught.value)


@pytest.mark.parametrize("layout", ["long", "wide", "transitions"])
@pytest.mark.slow
def test_a_tag_may_be_in_several_columns(tmp_path, layout):
    event = "plain" if layout == "transitions" else "fission"
    rows, settings = LAYOUTS[layout](simulated_reef(0, event))
    kept = rows.rename(columns={"site": "Reef", "colony": "Tag"})
    plain = rows.assign(colony=rows["site"] + rows["colony"]).drop(columns="site")
    if "parent" in rows:
        plain["parent"] = rows["site"] + rows["parent"]
    census = read(tmp_path, kept, settings | {"columns": {"colony": ["Reef", "Tag"]}})
    assert_alike(census, read(tmp_path, plain, settings))
    assert "South/001" in set(census.transitions["colony"])


def test_the_parts_of_a_tag_do_not_run_together_and_none_may_be_missing(tmp_path):
    rows = "Plot,Tag,date,size\n1,11,2020,5\n11,1,2020,50\n1.0,11,2021,6\n11,1,2021,55"
    settings = {"columns": {"colony": ["Plot", "Tag"]}}
    found = census_of(tmp_path, rows, settings).transitions
    assert found[["area_cm2", "area_next_cm2"]].to_numpy().tolist() == [[5, 6], [50, 55]]
    message = refusal(tmp_path, rows.replace("1.0,", ","), settings)
    assert "line 4: the cell in column 'Plot' is missing, and is part of the tag" in message
    assert "size has several headers" in refusal(tmp_path, rows, {"columns": {"size": ["a", "b"]}})


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.slow
def test_visits_may_go_by_labels(tmp_path, layout):
    rows, settings = LAYOUTS[layout](simulated_reef(0, "plain"))
    plain = read(tmp_path, rows, settings)
    if layout == "wide":
        settings["visits"] = dict(zip(LABELS.values(), settings["visits"].values(), strict=True))
    rows = rows.map(lambda cell: LABELS[cell].lower() if isinstance(cell, date) else cell)
    assert_alike(read(tmp_path, rows, settings | DATED), plain)


def test_a_label_may_be_in_a_files_name_and_in_the_table_of_effort(tmp_path):
    for label, size in (("T0", 5), ("T3", 6)):
        (tmp_path / f"reef_{label}.csv").write_text(f"colony,plot,size\na,1,{size}\n")
    (tmp_path / "effort.csv").write_text("plot,date\n1,T0\n1,T3\n")
    (tmp_path / "study.yaml").write_text(
        "census:\n  files: ['reef_{date}.csv']\n  effort: effort.csv\n"
        "  visit_dates: {T0: 2018-11, T3: 2020-11}\n"
    )
    census = coralcast.read_census(coralcast.load_study(tmp_path / "study.yaml"))
    assert census.transitions[["year", "years"]].to_numpy().tolist() == [[2018, 2]]


@pytest.mark.parametrize(
    ("dates", "words"),
    [
        ({"T0": "2018-11"}, "line 3: 'T3' in column 'date' is not a date.*census.visit_dates"),
        ({"T0": "2018-11", "T3": "soon"}, "key census.visit_dates.T3: 'soon' as a date is not"),
    ],
)
def test_a_label_needs_its_date(tmp_path, dates, words):
    rows = "colony,date,size\na,T0,5\na,T3,6"
    assert re.search(words, refusal(tmp_path, rows, {"visit_dates": dates}))


def joined(folder, **tables):
    """Save each table, given with its keys, and return the entries of `census.join`."""
    for name, (text, _) in tables.items():
        (folder / f"{name}.csv").write_text(text)
    return [{"path": str(folder / f"{name}.csv"), "by": by} for name, (_, by) in tables.items()]


@pytest.mark.parametrize("layout", ["long", "wide", "transitions"])
def test_side_tables_give_roles_levels_filters_and_covariates(tmp_path, layout):
    rows, settings = LAYOUTS[layout](simulated_reef(1, "plain"))
    tags = rows[["site", "colony", "taxon"]].drop_duplicates().reset_index(drop=True)
    tags["Frame"] = tags.index % 5
    frames = pd.DataFrame({"Frame": range(5), "Depth": [2.5, 4, 6, 9, 12], "Cage": list("ooccx")})
    settings |= {"drop": {"Cage": ["x"]}}
    # A side table's key is a unit that a covariate may belong to, as a random effect is.
    model = {"terms": {"survival": "size + Depth"}, "random_effects": ["Frame"]}
    keys = {"by": ["Cage"], "model": model}
    plain = read(tmp_path, rows.merge(tags).merge(frames), settings, **keys)
    join = joined(
        tmp_path,
        tags=(tags.assign(site=tags["site"].str.upper()).to_csv(index=False), ["site", "colony"]),
        frames=("The frames\n" + frames.to_csv(index=False, sep=";", decimal=","), "Frame"),
    )
    census = read(tmp_path, rows.drop(columns="taxon"), settings | {"join": join}, **keys)
    assert len(census.populations) == 4
    assert_alike(census, plain)


ROWS = "colony,date,size\na,2020,5\na,2021,6\nb,2020,7\nb,2021,8"


@pytest.mark.parametrize(
    ("table", "settings", "words"),
    [
        ("a,X\nb,Y\nA,Y", {}, "tags.csv, line 4: colony 'A' already has a row, in .*line 2"),
        ("a,X", {}, "census.csv, line 4: .*tags.csv has no row for colony 'b'"),
        ("a,X", {"keep": {"taxon": "X"}}, "census.csv, line 4: .*has no row for colony 'b'"),
    ],
)
def test_a_key_has_just_one_row(tmp_path, table, settings, words):
    join = joined(tmp_path, tags=(f"colony,taxon\n{table}", "colony"))
    assert re.search(words, refusal(tmp_path, ROWS, settings | {"join": join}))


@pytest.mark.slow
def test_a_row_that_is_dropped_needs_no_match_and_the_key_may_have_another_header(tmp_path):
    (join,) = joined(tmp_path, tags=("ID,taxon\na,X", "colony"))
    settings = {"join": join | {"columns": {"colony": "ID"}}, "drop": {"colony": "b"}}
    assert census_of(tmp_path, ROWS, settings).transitions["taxon"].tolist() == ["X"]


def test_a_total_under_the_survey_is_not_also_a_missing_key(tmp_path):
    join = joined(tmp_path, tags=("colony,taxon\na,X\nb,X", "colony"))
    assert "looks like a summary" in refusal(tmp_path, ROWS + "\nTotal,,26", {"join": join})


@pytest.mark.slow
def test_a_column_in_both_tables_must_agree_if_it_is_used(tmp_path):
    join = joined(tmp_path, tags=("colony,taxon,Notes\na,X,one", "colony"))
    rows = "colony,date,size,taxon,Notes\na,2020,5,,two\na,2021,6,x,three"
    assert len(census_of(tmp_path, rows, {"join": join}).transitions) == 1
    message = refusal(tmp_path, rows.replace(",x,", ",Y,"), {"join": join})
    assert re.search("line 3: the taxon is 'Y', and .*tags.csv has 'X'", message)


def test_a_side_table_is_among_the_files_whose_change_reruns_the_census(tmp_path):
    def digest(taxon):
        join = joined(tmp_path, tags=(f"colony,taxon\na,X\nb,{taxon}", "colony"))
        return stage_digests(find_files(study_of(tmp_path, ROWS, {"join": join})))["census"]

    assert digest("X") == digest("X") != digest("Y")


@pytest.mark.slow
def test_check_says_what_was_understood(tmp_path):
    rows, settings = LAYOUTS["long"](simulated_reef(0, "plain"))
    rows = rows.assign(date=rows["date"].map(LABELS), Live=50 * (rows["fate"] != "dead"))
    rows.to_csv(tmp_path / "census.csv", index=False)
    (tmp_path / "sites.csv").write_text("site,Depth\nÎle Nord,3\nSouth,9\n", encoding="utf-8")
    settings |= DATED | {"files": "census.csv", "join": {"path": "sites.csv", "by": "site"}}
    settings |= {"columns": {"colony": ["site", "colony"], "percent_live": "Live"}}
    (tmp_path / "study.yaml").write_text(
        yaml.safe_dump({"census": settings | {"living_area": True}})
    )
    check_study(tmp_path / "study.yaml", False, (shown := []).append)
    for words in (
        *("made of site and colony", "tissue is under Live", "its living area", "T3 (2016-03-20)"),
        "the columns of sites.csv, matched by site",
    ):
        assert words in " ".join(shown[0].split())
