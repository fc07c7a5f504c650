from datetime import date
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from coralcast.errors import InputError
from tests.io.books import read


@pytest.fixture
def path(tmp_path):
    return tmp_path / "reef.parquet"


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (pa.array(["007", " 1E5 ", None]), ["007", "1E5", ""]),
        (pa.array(["b", "a", "b"]).dictionary_encode(), ["b", "a", "b"]),
        (pa.array([7.0, 0.1 + 0.2, float("nan")]), ["7", "0.30000000000000004", ""]),
        (pa.array([1.1], pa.float32()), ["1.1"]),
        (pa.array([2**53 + 1, None]), ["9007199254740993", ""]),
        (pa.array([Decimal("100.00"), Decimal("1.50")]), ["100.00", "1.50"]),
        (pa.array([True, False, None]), ["TRUE", "FALSE", ""]),
        (pa.array([date(2018, 6, 14)]), ["2018-06-14"]),
        (pa.array([pd.Timestamp("2019-01-01", tz="Etc/GMT-10")]), ["2019-01-01 00:00:00+10:00"]),
        (pa.array([None]), [""]),
    ],
)
def test_values_as_text(path, values, expected):
    pq.write_table(pa.table({"row": range(len(values)), " Tag ": values}), path, row_group_size=2)
    assert read(path, ["tag"]).text("tag").tolist() == expected


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (pd.RangeIndex(2018, 2020), ["2018", "2019"]),
        (pd.period_range("2018-06", periods=2, freq="M"), ["2018-06", "2018-07"]),
    ],
)
def test_a_named_pandas_index_is_a_column(path, index, expected):
    pd.DataFrame({"size": [1, 2]}, index.rename("date")).to_parquet(path)
    assert read(path, ["date"]).text("date").tolist() == expected


def test_rows_count_from_one_and_empty_ones_are_passed_over(path):
    pd.DataFrame({"colony": ["A", None, "B"], "size": ["1", None, "x"]}, [5, 3, 9]).to_parquet(path)
    table = read(path)
    assert table.lines.tolist() == [1, 3]
    with pytest.raises(InputError, match=r"reef\.parquet, row 3: 'x'"):
        table.numbers("size")


def test_lists_are_refused_only_where_they_are_used(path):
    pq.write_table(pa.table({"colony": ["A"], "size": [1], "outline": [[1, 2]]}), path)
    assert len(read(path)) == 1
    with pytest.raises(InputError, match="in column 'outline' is not a number"):
        read(path, ["outline"]).numbers("outline")


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({}, "the file is empty"),
        ({"colony": [], "size": []}, "a header but no rows"),
        ({"colony": ["A", "Total"], "size": [1, 1]}, "row 2: .* summary"),
    ],
)
def test_refusals(path, columns, message):
    pq.write_table(pa.table(columns), path)
    with pytest.raises(InputError, match=message):
        read(path)


def test_checksums_are_checked(path):
    table = pa.table({"colony": ["A"], "size": ["1234"]})
    pq.write_table(table, path, compression="none", write_page_checksum=True)
    path.write_bytes(path.read_bytes().replace(b"1234", b"9234", 1))
    with pytest.raises(InputError, match="damaged"):
        read(path)
