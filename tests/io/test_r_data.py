"""R's own files. `r/make.R` wrote them, and has the values that are expected here."""

from pathlib import Path

import pytest
import rdata

import coralcast
from coralcast.io.sources import Source
from coralcast.io.tables import read_table
from tests.census.test_any_layout import assert_alike
from tests.support import census_of, simulated_transitions

FOLDER = Path(__file__).with_name("r")
CORALS = {
    "colony": ["7", "7", "12", ""],
    "taxon": ["Porites", "Porites", "", "Île"],
    "date": ["2021-01-01", "2022-06-14", "", "1969-12-31"],
    "size": ["1.234", "", "250", "0.0001"],
    "fate": ["TRUE", "FALSE", "", "TRUE"],
    "site": ["007", "", "NA", "Île"],
}


def read(name, roles, sheet="", folder=FOLDER):
    return read_table(Source(folder / name, name, "census.files", sheet=sheet), required=[*roles])


@pytest.mark.parametrize(
    ("name", "sheet"), [("corals.rds", ""), ("corals-bzip2.rds", ""), ("reef.RData", "corals")]
)
def test_each_kind_of_column_reads_as_r_prints_it(name, sheet):
    table = read(name, CORALS, sheet)
    assert {role: table.text(role).tolist() for role in CORALS} == CORALS
    assert table.lines.tolist() == [1, 2, 3, 4]
    assert table.numbers("size")[0] == 1.234


def test_a_tibble_is_found_by_its_headers_and_its_times_keep_their_day():
    table = read("reef.RData", ["zoned", "local"])
    assert table.text("zoned").tolist() == ["2021-01-01 23:30:00", ""]
    assert table.text("local").tolist() == ["2021-01-01", "2021-06-14"]


@pytest.mark.parametrize(
    ("name", "length", "words"),
    [
        ("reef.RData", None, "more than one sheet could be the table: 'corals', 'second'"),
        ("vector.rds", None, "holds no data frame"),
        ("corals.rds", 200, "damaged"),
    ],
)
def test_a_file_with_no_one_table_is_refused(tmp_path, name, length, words):
    (tmp_path / name).write_bytes((FOLDER / name).read_bytes()[:length])
    with pytest.raises(coralcast.InputError, match=words):
        read(name, CORALS, folder=tmp_path)


@pytest.mark.slow
def test_a_census_and_its_side_table_may_be_objects_of_one_file(tmp_path):
    rows, path = simulated_transitions(), str(tmp_path / "reef.RData")
    rows = rows.astype(dict.fromkeys(["colony", "taxon", "fate"], object))
    rdata.write_rda(path, {"rows": rows.drop(columns="taxon"), "tags": rows[["colony", "taxon"]]})
    join = {"path": path, "sheet": "tags", "by": "colony"}
    study = coralcast.load_study({"census": {"files": path, "layout": "transitions", "join": join}})
    assert_alike(coralcast.read_census(study), census_of(tmp_path, rows), groups=1)
