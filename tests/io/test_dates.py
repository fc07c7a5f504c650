import datetime
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coralcast.errors import InputError
from coralcast.io.tables import table_from_frame


def dates(*cells, order=None):
    frame = pd.DataFrame({"date": cells, "colony": "A"})
    return table_from_frame(frame, "reef", required=["date"]).dates("date", order)


def parts(*cells, order=None):
    found = dates(*cells, order=order)
    return list(zip(found.year, found.month, found.day, strict=True))


@pytest.mark.parametrize(
    "cell",
    [
        *("2018-06-14", "2018/6/14", "2018.06.14", "20180614", "2018-Jun-14", "2018年6月14日"),
        *("2018-06-14T23:30:00Z", "2018-06-14 09:30:00.5+10:00", "6/14/2018 1:05 PM"),
        *("6/14/2018", "14/06/2018", "14.06.2018", "14-06-2018", "6/14/18", "14. 6. 2018"),
        *("14-Jun-18", "14 June 2018", "14jun2018", "14th of June, 2018", "June 14, 2018"),
        *("Thursday, June 14, 2018", "Jun. 14th 2018", "43265", "43265.75"),
    ],
)
def test_days(cell):
    assert parts(cell) == [(2018, 6, 14)]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        *((cell, (2007, 12, 0)) for cell in ("2007-12", "12/2007", "Dec 2007", "Dec-07")),
        ("2016", (2016, 0, 0)),
        ("2016.0", (2016, 0, 0)),
        ("22-Feb-69", (1969, 2, 22)),
        ("3/3/2018", (2018, 3, 3)),
        ("NA", (0, 0, 0)),
    ],
)
def test_other_spellings(cell, expected):
    assert parts(cell) == [expected]


def test_spans():
    found = dates("2002-2003", "2002/2004", "2002 – 2003", "2002")
    assert found.year.tolist() == [2002] * 4
    assert found.span_end.tolist() == [2003, 2004, 2003, 0]


def test_decimal_years():
    found = dates("2016", "2016-01", "2015-02", "2016-01-01", "2016-12-31", "2100-03-01", "")
    expected = [2016, 2016 + 15.5 / 366, 2015 + 45 / 365, 2016, 2016 + 365 / 366, 2100 + 59 / 365]
    np.testing.assert_array_equal(found.decimal, [*expected, np.nan])


def test_the_column_settles_the_order():
    assert parts("1/2/2018", "13/2/2018", "2018-01-02")[::2] == [(2018, 2, 1), (2018, 1, 2)]
    assert parts("1/2/2018", "2/13/2018", "2018-02-01")[::2] == [(2018, 1, 2), (2018, 2, 1)]


def test_other_months_show_that_a_month_is_no_span():
    assert parts("2002-03", "2002-04") == [(2002, 3, 0), (2002, 4, 0)]


@settings(max_examples=25)
@given(st.lists(st.dates(datetime.date(1910, 1, 1), datetime.date(2200, 1, 1)), min_size=1))
def test_a_given_order_reads_any_date(days):
    expected = [(day.year, day.month, day.day) for day in days]
    assert parts(*(f"{day:%d/%m/%Y}" for day in days), order="day_first") == expected
    assert parts(*(f"{day:%m/%d/%Y}" for day in days), order="month_first") == expected


def test_a_date_against_the_given_order_is_refused():
    with pytest.raises(InputError, match=r"row 2: '6/14/2018'.*`date_order` is day_first"):
        dates("1/2/2018", "6/14/2018", order="day_first")


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1/1/2018", "1/2/2018"], "row 2.*`date_order` to day_first or month_first"),
        (["01.02.2018"], "`date_order`"),
        (["18-06-14"], "could start or end with its year"),
        (["13/1/2018", "14/1/2018", "1/15/2018"], "row 3.*opposite order to '13/1/2018'"),
        (["2018", "2018-02-29"], "row 2: '2018-02-29' in column 'date' is not in the calendar"),
        *(
            ([cell], "not in the calendar")
            for cell in ("31/4/2018", "2018-13", "2018-00", "0/1/18")
        ),
        (["2002-03", "2003-04"], "a month or a span"),
        (["2015-16"], "a month or a span"),
        (["2003-2002"], "does not end after it starts"),
        (["Jan-16", "Jan-50"], "row 2.*which century"),
        (["2018", "20188"], "row 2.*mistyped year"),
        (["43253", "14/02/2018"], "row 1.*day and month swapped"),
        (["", "T12:00"], "row 2.*is not a date"),
        *(
            ([cell], "is not a date")
            for cell in (
                "spring",
                "mare 2018",
                "14-Jun",
                "18",
                "1018",
                "2016.5",
                "201806",
                "2018-06-14 25:00",
            )
        ),
    ],
)
def test_refusals(cells, message):
    with pytest.raises(InputError, match=message):
        dates(*cells)


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        (["98/06/14", "01/06/12"], (1998, 6, 14)),
        (["17/8/24", "18/8/4"], (2017, 8, 24)),
        (["14/6/18", "3/6/19"], (2018, 6, 14)),
        (["14/06/18", "15/06/2019"], (2018, 6, 14)),
        (["14/06/98"], (1998, 6, 14)),
        (["18/06/18"], (2018, 6, 18)),
        (["17696"], (2018, 6, 14)),
        (["9000", "12000"], (1994, 8, 23)),
        (["18264", "21000", "24000", "27000"], (1950, 1, 1)),
    ],
)
def test_short_years_and_day_numbers_that_their_column_settles(cells, first):
    assert parts(*cells)[0] == first


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["17/08/24"], "start or end with its year"),
        (["03/06/19", "14/06/18", "25/06/20"], "start or end with its year"),
        (["05/04/16", "05/08/15", "05/11/13", "05/11/14"], "start or end with its year"),
        (["19000", "19400"], "R's day number or Excel's"),
        (["02/01/13", "02/01/14", "31/06/18", *["02/01/18"] * 20], "not in the calendar"),
        (["17696", "43265"], "R's day number or Excel's"),
        (["17696", "2019-06-14"], "R's day number or Excel's"),
    ],
    ids=[
        "one date",
        "sorted as text",
        "month first as text",
        "R since 2020",
        "a slip that only the future fits",
        "R and Excel",
        "R among dates",
    ],
)
def test_short_years_and_day_numbers_in_doubt(cells, message):
    with pytest.raises(InputError, match=message):
        dates(*cells)


@pytest.mark.parametrize("spelling", ["%y/%m/%d", "%d/%m/%y"])
def test_yearly_visits_in_their_order_are_never_misread(spelling):
    random, read = np.random.default_rng(2), 0
    for _ in range(100):
        years = random.integers(2000, 2018) + np.arange(random.integers(2, 8))
        days = [
            datetime.date(year, 6, 1) + datetime.timedelta(int(random.integers(45)))
            for year in years
        ]
        days = days[:: random.choice([1, -1])] * 5
        with suppress(InputError):
            found = parts(*(f"{day:{spelling}}" for day in days))
            assert found == [(day.year, day.month, day.day) for day in days]
            read += 1
    assert read > 50
