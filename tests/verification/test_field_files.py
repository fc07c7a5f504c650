"""Made-up files with the quirks of real ones, each against a twin that is saved plainly."""

import pytest

import coralcast
from tests.support import growth_rate

pytestmark = pytest.mark.slow


def both(shared, case):
    folder = shared / "cases" / case
    return [coralcast.load_study(folder / each / "study.yaml") for each in ("as-saved", "twin")]


@pytest.mark.parametrize(
    "case",
    [
        *("short-intervals", "monthly-visits", "status-only-visit"),
        *("zeros-before-first-visit", "taglab-deleted-match", "filter-empties-one-file"),
    ],
)
def test_a_census_gives_its_twins_fates_and_growth_rate(shared, case):
    saved, twin = map(coralcast.read_census, both(shared, case))
    counts = ["survived", "died", "recruits"]
    assert saved.summary[counts].equals(twin.summary[counts])
    assert growth_rate(coralcast.fit(saved)) == pytest.approx(growth_rate(coralcast.fit(twin)))


@pytest.mark.parametrize(
    "case", ["logger-year-first", "logger-one-summer", "hourly-with-dates-only", "buoy-text"]
)
def test_temperatures_give_their_twins_heat(shared, case):
    saved, twin = (coralcast.read_climate(each).table("dhw") for each in both(shared, case))
    assert len(twin)
    assert saved["year"].tolist() == twin["year"].tolist()
    assert saved["dhw_max"].tolist() == pytest.approx(twin["dhw_max"].tolist(), abs=0.01)
