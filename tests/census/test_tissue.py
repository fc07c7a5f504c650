"""Live or dead tissue in place of a fate: deaths, a covariate and the living area."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.census.findings import found, steps
from tests.census.test_any_layout import assert_alike
from tests.census.test_kept_sheets import read, refusal
from tests.support import census_of

YEARS = [2018, 2019, 2020, 2021, 2022]
SPELLINGS = {
    "signs": (lambda live: {"Live": live.map("{:g} %".format, na_action="ignore")}, "Live"),
    "fractions": (lambda live: {"Live": live / 100}, "Live"),
    "two kinds of dead": (
        lambda live: {"Old": (100 - live) * 0.6, "New": ((100 - live) * 0.4).replace(0, np.nan)},
        ["Old", "New"],
    ),
}


def simulated_tissue():
    """Skeletons keep their size and their rows. Some colonies are new, and two regrow."""
    rng = np.random.default_rng(3)
    size = rng.lognormal(4, 0.7, (40, 1)) * rng.lognormal(0.05, 0.1, (40, 5)).cumprod(axis=1)
    live = rng.choice([10.0, 35, 80, 100], size.shape)
    live[:, 1:] *= (rng.random((40, 4)) > 0.15).cumprod(axis=1)
    live[:3] = [[50, 0, 20, 30, 30], [50, 0, 0, 10, 0], [0, 0, 0, 0, 0]]
    size[-5:, :2], live[-5:] = np.nan, [np.nan, np.nan, 100, 100, 80]
    index = pd.MultiIndex.from_product([range(40), YEARS], names=["colony", "date"])
    return pd.DataFrame({"size": size.round(1).ravel(), "live": live.ravel()}, index)


def in_layout(layout, rows, headers):
    """`rows` has the size and the tissue of each colony and date."""
    role = "percent_live" if headers == "Live" else "percent_dead"

    def named(end):
        return f"Live{end}" if headers == "Live" else [f"{each}{end}" for each in headers]

    if layout == "long":
        return rows.reset_index(), {"columns": {role: headers}}
    if layout == "wide":
        table = rows.unstack()
        table.columns = [f"{name}{year}" for name, year in table.columns]
        visits = {year: {"size": f"size{year}", role: named(year)} for year in YEARS}
        return table.reset_index(), {"layout": layout, "visits": visits}
    table = rows.join(rows.groupby("colony").shift(-1).add_suffix("_next")).drop(2022, level=1)
    columns = {role: headers, f"{role}_next": named("_next")}
    return table.reset_index(), {"layout": layout, "columns": columns}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("layout", ["transitions", "wide", "long"])
def test_tissue_gives_the_tables_of_fates_and_living_areas(tmp_path, layout, spelling):
    rows, (spell, headers), living = (
        simulated_tissue(),
        SPELLINGS[spelling],
        spelling != "fractions",
    )
    settings, live = {"newcomers": "recruit"}, rows["live"]
    plain = pd.DataFrame(
        {
            "size": (rows["size"] * (live / 100 if living else 1)).where(live > 0),
            "fate": live.map(lambda each: "alive" if each else "dead", na_action="ignore"),
            "Health": live,
        }
    )
    twin = read(
        tmp_path, plain.reset_index(), settings, model={"terms": {"growth": "size + Health"}}
    )
    table, own = in_layout(layout, rows[["size"]].assign(**spell(live)), headers)
    own |= settings | {"living_area": living}
    census = read(tmp_path, table, own, model={"terms": {"growth": "size + percent_live"}})

    (fitted,), (plainly,) = (each.populations.values() for each in (census, twin))
    renamed = plainly.transitions.rename(
        columns=lambda name: name.replace("Health", "percent_live")
    )
    pd.testing.assert_frame_equal(fitted.transitions, renamed, rtol=1e-12)
    pd.testing.assert_frame_equal(census.summary, twin.summary)
    np.testing.assert_allclose(fitted.start.area_cm2, plainly.start.area_cm2)
    warned = set(census.issues.query("severity == 'warning'")["check"])
    assert warned - {"size_jump", "large_recruit"} == {"dead_colony_returns", "never_alive"}


def long(*cells, header="percent_live", size=100):
    """A colony for each cell, with it at both of two visits."""
    rows = [f"{at},{year},{size},{cell}" for at, cell in enumerate(cells) for year in YEARS[:2]]
    return "\n".join([f"colony,date,size,{header}", *rows])


@pytest.mark.parametrize(
    ("cells", "header", "areas"),
    [
        (["<5", ">95%", "10-25", '"12,5"', "1"], "percent_live", [2.5, 97.5, 17.5, 12.5, 1]),
        (["0.85", "<5", "1", "1%"], "percent_live", [85, 2.5, 100, 1]),
        ([">95", "0", "1", "30"], "Percent dead", [2.5, 100, 99, 70]),
    ],
)
def test_a_bound_or_a_range_stands_for_its_middle(tmp_path, cells, header, areas):
    census = census_of(tmp_path, long(*cells, header=header), {"living_area": True})
    np.testing.assert_allclose(census.transitions["area_cm2"], areas)


@pytest.mark.slow
def test_a_formula_may_name_the_columns_own_header(tmp_path):
    rows = simulated_tissue().reset_index()
    settings = {"newcomers": "recruit", "columns": {"percent_live": "live"}}
    keys = {"model": {"terms": {"survival": "size + live"}}}
    signed = rows.assign(live=rows["live"].map("{:g}%".format, na_action="ignore"))
    assert_alike(*(read(tmp_path, each, settings, **keys) for each in (rows, signed)), groups=1)


@pytest.mark.parametrize(
    ("rows", "settings", "words"),
    [
        (long(50, 120), {}, "line 4: '120' in column 'percent_live' is over 100%"),
        (long(0.5, 1.2), {"fractions": True}, "line 4: '1.2' .* is over 100%"),
        (long(50, -5), {}, "line 4: '-5' .* is not a percentage"),
        (long(0.5, 0.8, 85), {}, "line 6: '85' .* over 1, while '0.5' .*`fractions`"),
        (long(0, 1, header="percent_dead"), {}, "line 4: '1' .* could be 1% or all"),
        (long(0, header="percent_dead", size=""), {}, "line 2: '0' .* no size and no fate"),
        (long(20, "", header="percent_dead"), {"living_area": True}, "line 4: .* may mean 0"),
        (long(20, header="Notes"), {"living_area": True}, "needs percent_live or percent_dead"),
        (
            long("70,40", header="Old,New"),
            {"columns": {"percent_dead": ["Old", "New"]}},
            "line 2: '40' in column 'New' with 'Old' is over 100%",
        ),
        (
            "size,size_next,percent_live\n5,6,80\n7,7,0",
            {"layout": "transitions"},
            "line 3: '0' .* at the interval's start.*percent_live_next",
        ),
    ],
)
def test_a_percentage_in_doubt_is_refused(tmp_path, rows, settings, words):
    assert re.search(words, refusal(tmp_path, rows, settings))


def test_either_a_fate_or_no_tissue_is_death_but_for_one_not_found(tmp_path):
    last = ["10,0,alive", "20,40,dead", ",0,not found", ",60,", "50,999,", "60,,"]
    rows = "colony,date,size,percent_live,fate\n" + "".join(
        f"{at},2020,{at},90,\n{at},2021,{cells}\n" for at, cells in enumerate(last, 1)
    )
    census = census_of(tmp_path, rows, {"fates": {"unknown": [999]}})
    assert steps(census) == [
        *[("died", 1, 0), ("died", 2, 0), ("survived", 4, 0), ("survived", 6, 60)],
        *[("unknown", 3, 0), ("unknown", 5, 0)],
    ]
    assert found(census, "fates_disagree") == [(3, "1"), (5, "2"), (7, "3")]


@pytest.mark.slow
def test_a_visit_may_have_tissue_alone_and_zeros_may_stand_before_a_recruit(tmp_path):
    rows = "colony,A1,L1,L2,A3,L3\na,10,90,80,12,70\nb,20,90,0,0,0\nc,0,0,0,2,100"
    visits = {2019 + n: {"size": f"A{n}", "percent_live": f"L{n}"} for n in (1, 3)}
    visits[2021] = {"percent_live": "L2"}
    settings = {"layout": "wide", "visits": visits, "newcomers": "recruit"}
    census = census_of(tmp_path, rows, settings)
    assert steps(census) == [("died", 20, 0), ("recruit", 0, 2), ("survived", 10, 12)]
    assert not found(census, "dead_colony_returns")


@pytest.mark.slow
def test_a_skeleton_dies_once_where_only_the_end_has_tissue(tmp_path):
    rows = "colony,date,size,size_next,percent_live_next\na,2020,9,9,0\na,2021,9,9,0\nb,2020,5,6,50"
    census = census_of(tmp_path, rows, {"layout": "transitions"})
    assert steps(census) == [("died", 9, 0), ("survived", 5, 6)]


@pytest.mark.slow
def test_a_column_of_tissue_that_is_not_read_gets_a_warning(tmp_path):
    (message,) = census_of(tmp_path, long(0, header="% Dead")).issues.query(
        "check == 'column_not_mapped'"
    )["message"]
    assert "`percent_dead: % Dead`" in message
