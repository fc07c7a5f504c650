"""A census gives the visits of its plainly dated twin, or says what is in doubt."""

import numpy as np
import pandas as pd
import pytest

import coralcast
from coralcast import InputError
from tests.draft.drafts import draft

VISITS = pd.to_datetime(["2016-08-24", "2017-08-03", "2018-08-19", "2019-08-11"])
# In order whether the year is first or last.
EITHER = pd.to_datetime(["2016-08-20", "2017-08-21", "2018-08-22", "2019-08-23"])
LAYOUTS = ("long", "wide", "transitions")


def visits_of(folder, dates, layout="long", **keys):
    sizes = np.random.default_rng(1).lognormal(3, 0.3, (12, len(dates))).round(1)
    dates = [str(date) for date in dates]
    if layout == "wide":
        rows = pd.DataFrame(sizes).add_prefix("size").rename_axis("colony").reset_index()
        keys["visits"] = {date: f"size{at}" for at, date in enumerate(dates)}
    else:
        cells = [
            (tag, *each) for tag, own in enumerate(sizes) for each in zip(dates, own, strict=True)
        ]
        rows = pd.DataFrame(cells, columns=["colony", "date", "size"])
    if layout == "transitions":
        rows = rows.join(rows.groupby("colony").shift(-1).add_suffix("_next")).dropna()
    rows.to_csv(folder / "reef.csv", index=False)
    census = {"files": [str(folder / "reef.csv")], "layout": layout, **keys}
    return coralcast.read_census(coralcast.load_study({"census": census})).visits


@pytest.mark.filterwarnings("ignore::coralcast.CoralcastWarning")
@pytest.mark.parametrize("layout", LAYOUTS)
class TestEveryLayout:
    @pytest.mark.parametrize("spelling", ["%y/%m/%d", "%d/%m/%y", "%m/%d/%y", "R"])
    def test_the_column_settles_it(self, tmp_path, layout, spelling):
        dates = (
            (VISITS - pd.Timestamp("1970")).days if spelling == "R" else VISITS.strftime(spelling)
        )
        twin = visits_of(tmp_path, VISITS.date, layout)
        pd.testing.assert_frame_equal(visits_of(tmp_path, dates, layout), twin)

    def test_a_doubt_names_the_line_that_settles_it(self, tmp_path, layout):
        dates = EITHER.strftime("%y/%m/%d")
        with pytest.raises(InputError, match="`date_order: year_first`"):
            visits_of(tmp_path, dates, layout)
        settled = visits_of(tmp_path, dates, layout, date_order="year_first")
        pd.testing.assert_frame_equal(settled, visits_of(tmp_path, EITHER.date, layout))


def test_init_offers_the_year_first(tmp_path):
    with pytest.raises(InputError):
        visits_of(tmp_path, EITHER.strftime("%y/%m/%d"))
    assert "date_order: year_first" in draft(tmp_path / "reef.csv", tmp_path).path.read_text()


@pytest.mark.filterwarnings("ignore::coralcast.CoralcastWarning")
@pytest.mark.parametrize(
    "dates", [VISITS.strftime("%y/%m/%d"), (VISITS - pd.Timestamp("1970")).days]
)
def test_init_drafts_a_study_that_reads_them(tmp_path, dates):
    twin = visits_of(tmp_path, VISITS.date)
    visits_of(tmp_path, dates)
    study = coralcast.load_study(draft(tmp_path / "reef.csv", tmp_path).path)
    pd.testing.assert_frame_equal(coralcast.read_census(study).visits, twin)
