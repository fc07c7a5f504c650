import random

import numpy as np
import pytest

from coralcast.errors import InputError
from coralcast.io.sources import Source
from coralcast.io.tables import read_table


@pytest.fixture
def numbers(tmp_path):
    def numbers(cells, delimiter=",", beside="x"):
        rows = [f"depth{delimiter}size", *(f'"{beside}"{delimiter}"{cell}"' for cell in cells)]
        path = tmp_path / "reef.csv"
        path.write_text("\n".join(rows), encoding="utf-8")
        source = Source(path, "reef.csv", "census.files")
        return read_table(source, required=["size"]).numbers("size")

    return numbers


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["+1", "−2.5", ".5", "5.", "1E3", "007"], [1, -2.5, 0.5, 5, 1000, 7]),
        (["", "NA", "n/a", "NaN", "null", "-", "#N/A"], [np.nan] * 7),
        (["1,5", "1,234", "2,5E-3", "NA"], [1.5, 1.234, 0.0025, np.nan]),
        (["0,125", "1,234"], [0.125, 1.234]),
        (["0.125", "1.234"], [0.125, 1.234]),
        (["12.5", "1,234"], [12.5, 1234]),
        (["1,234,567", "1,234"], [1234567, 1234]),
        (["1,234.125", "0.125", "1,234"], [1234.125, 0.125, 1234]),
        (["1.234,5", "1.234", "2,5"], [1234.5, 1234, 2.5]),
        (["1 234,5", "1\u202f234"], [1234.5, 1234]),
        (["1'234.5"], [1234.5]),
    ],
)
def test_spellings(numbers, cells, expected, delimiter):
    np.testing.assert_array_equal(numbers(cells, delimiter), expected)


@pytest.mark.parametrize(
    ("cell", "delimiter", "beside", "expected"),
    [
        ("1.234", ",", "x", 1.234),
        ("1.234", ",", "15,16", 1.234),
        ("1.234", "\t", "x", 1.234),
        ("1.234", ";", "2.5", 1.234),
        ("1,234", ";", "2,5", 1.234),
        ("1,234", "\t", "2,5", 1.234),
        ("1,234", ",", "2.5", 1234),
    ],
)
def test_the_file_settles_a_doubt(numbers, cell, delimiter, beside, expected):
    assert numbers([cell], delimiter, beside).tolist() == [expected]


@pytest.mark.parametrize(
    ("cells", "delimiter", "beside"),
    [
        (["1,234", "987"], ",", "x"),
        (["1,234"], ";", "x"),
        (["1,234"], ";", "12.1"),
        (["1,234"], ",", "15,16"),
        (["1.234"], ";", "x"),
        (["1.234"], ";", "2,5"),
        (["1.234"], "\t", "2,5"),
        (["1.234", "2,5"], ";", "x"),
        (["1,234", "0.542"], ",", "x"),
        (["1,234", "2345.5"], ",", "x"),
        (["1,234", "1.234"], ",", "2.5"),
    ],
)
def test_an_open_doubt_is_refused(numbers, cells, delimiter, beside):
    with pytest.raises(InputError, match=r"line 2: '1.234' in column 'size' could mean 1234 or"):
        numbers(cells, delimiter, beside)


def test_mixed_marks_name_the_odd_one(numbers):
    with pytest.raises(InputError, match=r"line 3: '2,5'.*comma, but '1.5' \(reef.csv, line 2\)"):
        numbers(["1.5", "2,5", "3.5"])


@pytest.mark.parametrize(
    "cell", ["inf", "1e999", "12 cm", "<5", "1_000", "0x10", "1 2", "1,2,3", "#DIV/0!", "5%", "1e"]
)
def test_text_is_refused_with_its_line(numbers, cell):
    with pytest.raises(InputError) as caught:
        numbers(["1", cell, cell, cell])
    assert caught.value.place == "reef.csv, line 3"
    assert caught.value.cause.startswith(f"'{cell}' in column 'size'")
    assert caught.value.cause.endswith("(2 more rows are like it).")


def test_rounding_is_pythons(numbers):
    rng = random.Random(1)
    cells = [
        f"{rng.randrange(10**4)}.{rng.randrange(10**20)}e{rng.randint(-30, 30)}"
        for _ in range(2000)
    ]
    assert numbers(cells).tolist() == [float(cell) for cell in cells]
