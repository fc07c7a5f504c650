import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coralcast.errors import InputError
from coralcast.io.sources import Source
from coralcast.io.tables import read_table, table_from_frame


@pytest.fixture
def read(tmp_path):
    def read(text, required=("colony", "size"), optional=(), **settings):
        path = tmp_path / "reef.csv"
        path.write_text(text, encoding="utf-8")
        source = Source(path, "reef.csv", "census.files", **settings)
        return read_table(source, required=required, optional=optional)

    return read


def test_roles_ignore_case_and_spaces(read):
    table = read(" COLONY ,Area  (cm²)\nA,1\n", optional=["fate"], columns={"size": "area (cm2)"})
    assert (table.header("colony"), table.header("size")) == ("COLONY", "Area  (cm²)")
    assert "size" in table
    assert "fate" not in table
    assert len(table) == 1


def test_an_exact_header_wins(read):
    assert read("colony,Size,size\nA,1,2\n").numbers("size").tolist() == [2]


@pytest.mark.parametrize("headers", ["size,size", "Size,SIZE", "size, size"])
def test_headers_that_match_equally_are_refused(read, headers):
    with pytest.raises(InputError, match=r"more than one column could be size.*column 3"):
        read(f"colony,{headers}\nA,1,2\n")


@pytest.mark.parametrize("title", ["", "Reef survey\n", "Size,in cm\n", "# by Ann, Bo, Cy\n"])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_missing_column_lists_the_real_headers(read, title, delimiter):
    with pytest.raises(InputError) as caught:
        read(title + "Tag,colonies,Area\nA,x,1\nB,y,2\n".replace(",", delimiter))
    assert caught.value.place == "reef.csv"
    assert caught.value.cause == "there is no column 'colony'."
    assert "Did you mean 'colonies'?" in caught.value.remedy
    assert "'Tag', 'colonies', 'Area'" in caught.value.remedy
    assert "`columns`" in caught.value.remedy


def test_an_optional_role_must_be_there_once_it_is_mapped(read):
    with pytest.raises(InputError, match="no column 'Status' for fate"):
        read("colony,size\nA,1\n", optional=["fate"], columns={"fate": "Status"})


@pytest.mark.parametrize("setting", ["columns", "values"])
def test_an_unknown_role_is_refused(read, setting):
    with pytest.raises(InputError, match=r"census\.files.*'sise'.*'size'.*colony, size"):
        read("colony,size\nA,1\n", **{setting: {"sise": "x"}})


def test_a_set_value_fills_its_role(read):
    table = read("size\n1\n2\n", ["size", "site", "date"], values={"site": "N", "date": "2018"})
    assert table.text("site").to_dict() == {0: "N", 1: "N"}
    assert table.dates("date").year.tolist() == [2018, 2018]


def test_a_bad_set_value_points_at_the_study(read):
    table = read("size\n1\n", ["size", "date"], values={"date": "spring"})
    with pytest.raises(InputError, match=r"key census\.files: 'spring' for date under `set`"):
        table.dates("date")


def test_a_set_value_may_not_hide_a_column(read):
    with pytest.raises(InputError, match="also a column 'Colony'"):
        read("Colony,size\nA,1\n", values={"colony": "B"})


def test_text_is_never_interpreted(read):
    table = read("colony,size\n007,1\n1E5,1\nNA,1\n\xa0珊瑚 ,1\n,1\n#12,1\nn/a,1\n")
    assert table.text("colony").tolist() == ["007", "1E5", "NA", "珊瑚", "", "#12", "n/a"]
    assert np.flatnonzero(table.missing("colony")).tolist() == [2, 4, 6]


def test_an_error_names_the_line(read):
    error = read("Title\ncolony,size\n\nA,1\n").error(0, "it is odd.", "Mend it.")
    assert str(error) == "reef.csv, line 4: it is odd. Mend it."


@settings(max_examples=30)
@given(st.lists(st.floats(allow_infinity=False), max_size=20))
def test_a_frames_floats_come_back_exactly(values):
    frame = pd.DataFrame({"size": [1.234, *values], "colony": "A"})
    numbers = table_from_frame(frame, "frame", required=["size"]).numbers("size")
    np.testing.assert_array_equal(numbers, [1.234, *values])


@pytest.mark.parametrize(
    ("dates", "expected"),
    [
        (pd.to_datetime(["2018-06-04", None]), (2018, 6, 4)),
        (pd.to_datetime(["2018-06-04 01:30", None]).tz_localize("Etc/GMT-10"), (2018, 6, 4)),
        (pd.PeriodIndex(["2018-06", None], freq="M"), (2018, 6, 0)),
        (pd.PeriodIndex(["2018", None], freq="Y"), (2018, 0, 0)),
        ([datetime.date(2018, 6, 4), None], (2018, 6, 4)),
        ([2018, np.nan], (2018, 0, 0)),
        (pd.array([2018, None], dtype="Int64"), (2018, 0, 0)),
        (pd.Categorical(["Jun 2018", None]), (2018, 6, 0)),
    ],
)
@pytest.mark.parametrize("as_index", [False, True])
def test_a_frames_dates(dates, expected, as_index):
    frame = pd.DataFrame({"date": dates, "sst": [1, 2]})
    frame = frame.set_index("date") if as_index else frame
    found = table_from_frame(frame, "frame", required=["date"]).dates("date")
    assert list(zip(found.year, found.month, found.day, strict=True)) == [expected, (0, 0, 0)]


def test_a_frames_messages_count_rows():
    frame = pd.DataFrame({"Colony": [7, None, 8], "size": [1, None, np.inf]}, index=[9, 5, 3])
    table = table_from_frame(frame, "census", required=["colony", "size"])
    assert table.text("colony").to_dict() == {0: "7", 1: "8"}
    with pytest.raises(InputError, match="census, row 3: 'inf' in column 'size'"):
        table.numbers("size")


@pytest.mark.parametrize("frame", [pd.DataFrame(), pd.DataFrame({"size": []})])
def test_an_empty_frame_is_refused(frame):
    with pytest.raises(InputError):
        table_from_frame(frame, "census", required=["size"])


def real(shared, name, *roles):
    return read_table(Source(shared / "data" / name, name, "census.files"), required=roles)


def test_cup_corals(shared):
    table = real(shared, "cup-corals/bael_ipmData.csv", "coral.id", "date", "date.no")
    assert (len(table), table.text("coral.id").nunique()) == (1016, 298)
    # The authors kept each date both as text and as Excel's number.
    np.testing.assert_array_equal(table.dates("date").decimal, table.dates("date.no").decimal)


def test_lord_howe_dates_are_day_first(shared):
    dates = real(shared, "lord-howe-sst/LHI_sst_locations_timeseries.csv", "date").dates("date")
    assert (dates.year[1], dates.month[1], dates.day[1]) == (1985, 1, 2)
    assert (np.diff(dates.decimal) > 0).all()
