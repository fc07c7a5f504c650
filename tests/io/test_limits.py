import pandas as pd
import pytest

from coralcast.errors import InputError
from coralcast.io import formats as limits
from tests.io.books import read, save

ROWS = [["colony", "size"], ["A", 1], ["B", 2], ["C", 3]]


@pytest.fixture(params=["csv", "parquet", "xlsx"])
def path(request, tmp_path):
    path = tmp_path / f"reef.{request.param}"
    if request.param == "xlsx":
        return save(path, ROWS)
    getattr(pd.DataFrame(ROWS[1:], columns=ROWS[0]), f"to_{request.param}")(path, index=False)
    return path


@pytest.mark.parametrize(("limit", "size"), [("MOST_ROWS", 3), ("MOST_COLUMNS", 2)])
def test_a_table_may_reach_a_limit_but_not_pass_it(path, monkeypatch, limit, size):
    monkeypatch.setattr(limits, limit, size)
    assert len(read(path)) == 3
    monkeypatch.setattr(limits, limit, size - 1)
    with pytest.raises(InputError, match=f"than the limit of {size - 1}. Split it"):
        read(path)


def test_a_file_over_a_gigabyte_is_refused(path):
    with path.open("r+b") as file:
        file.truncate(10**9 + 1)
    with pytest.raises(InputError, match="larger than the limit of 1 GB"):
        read(path)


def test_over_ten_million_rows_are_refused(tmp_path):
    (path := tmp_path / "reef.csv").write_text("size\n" + "1\n" * 10_001_000)
    with pytest.raises(InputError, match="more rows than the limit of 10,000,000"):
        read(path, ["size"])
