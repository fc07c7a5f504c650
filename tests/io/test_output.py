import pandas as pd
import pytest

from coralcast.io import store as output


@pytest.mark.parametrize("count", [0, 2, 5])
def test_a_table_written_in_parts_has_one_header_and_every_row(tmp_path, monkeypatch, count):
    monkeypatch.setattr(output, "_ROWS_AT_ONCE", 2)
    rows = pd.DataFrame({"group": ["=a"] * count, "value": [n + 0.5 for n in range(count)]})
    output.write_csv(tmp_path / "table.csv", rows)
    expected = "group,value\n" + "".join(f"'=a,{n}.5\n" for n in range(count))
    assert (tmp_path / "table.csv").read_bytes() == expected.encode()
