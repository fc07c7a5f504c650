"""`init` finds tissue, tags in several columns, labelled visits and each visit's fate."""

import pandas as pd
import pytest

from tests.census.test_tissue import SPELLINGS, YEARS, in_layout, simulated_tissue
from tests.draft.drafts import draft, draft_rows
from tests.io.test_r_data import FOLDER


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("layout", ["wide", "long", "transitions"])
def test_live_or_dead_tissue_is_found(tmp_path, layout, spelling):
    rows, (spell, headers) = simulated_tissue(), SPELLINGS[spelling]
    columns = spell(rows["live"])
    if headers != "Live":
        columns = {f"{name} dead ": own for name, own in columns.items()}
        headers = list(columns)
    table, _ = in_layout(layout, rows[["size"]].assign(**columns), headers)
    table.to_csv(tmp_path / "survey.csv", index=False)
    study = draft(tmp_path / "survey.csv", tmp_path).choose("newcomers: recruit")
    assert study.census["layout"] == layout
    assert not study.asks("vanished")
    live = rows["live"].unstack()
    assert study.fates()["died"] == ((live[YEARS[-1]] == 0) & (live > 0).any(axis=1)).sum()
    cover_cm2 = (rows["size"] * rows["live"] / 100).unstack()[YEARS[-1]].sum()
    (population,) = study.choose("living_area: true").read().populations.values()
    assert population.start.observed_cm2 == pytest.approx(cover_cm2)


@pytest.mark.parametrize(
    "fates",
    [
        ["Status_2019", "Status_2020"],
        ["Surv19", "Surv20"],
        ["Fate1", "Fate2"],
        ["Status", "Status.1"],
        ["Survival 2018-2019", "Survival 2019-2020"],
    ],
)
@pytest.mark.slow
def test_each_visit_of_a_wide_file_gets_its_fate(tmp_path, fates):
    header = f"Tag,Area_Jun2018,Area_Mar2019,{fates[0]},Area_Oct2020,{fates[1]}"
    study = draft_rows(
        tmp_path, header, "a,10,12,alive,,dead", "b,20,,dead,,", "c,9,8,alive,9,alive"
    )
    assert [each.get("fate") for each in study.census["visits"].values()] == [None, *fates]
    assert study.fates() == {"survived": 3, "died": 2}


@pytest.mark.parametrize(
    "sizes", ["area_timestep,area_nexttimestep", "SizeThisYear,SizeNextYear", "area,areanext"]
)
def test_two_steps_and_a_unique_id_are_found(tmp_path, sizes):
    rows = [f"{n % 3},X{n},2018,{10.5 * n},{11.5 * n}" for n in range(1, 9)]
    study = draft_rows(tmp_path, f"ID,Un_ID,year,{sizes}", *rows)
    size, size_next = sizes.split(",")
    roles = {"colony": "Un_ID", "date": "year", "size": size, "size_next": size_next}
    assert study.census["columns"] == roles
    assert not study.asks("the tag")


def test_tags_that_start_again_and_labelled_visits_are_found(tmp_path):
    rows = [
        f"{frame},{tag},T{visit},{10.5 * tag * frame + visit}"
        for visit in (12, 0, 3)
        for frame in range(1, 5)
        for tag in range(1, 4)
    ]
    study = draft_rows(tmp_path, "Frame,Tag,Timepoint,Area (cm2)", *rows)
    assert study.census["columns"]["colony"] == ["Frame", "Tag"]
    offer = "# visit_dates: {T0: YYYY-MM, T3: YYYY-MM, T12: YYYY-MM}"
    study.edit(offer, "visit_dates: {T0: 2018-06, T3: 2019-06, T12: 2020-06}")
    assert study.fates() == {"survived": 24}


@pytest.mark.slow
def test_sheets_may_be_named_for_labelled_visits(tmp_path):
    with pd.ExcelWriter(tmp_path / "survey.xlsx") as book:
        for at, label in enumerate(["T0", "T3"]):
            rows = pd.DataFrame({"Tag": list("abc"), "Area (cm2)": [5.5 + at, 20.5, 40.5]})
            rows.to_excel(book, sheet_name=label, index=False)
    study = draft(tmp_path / "survey.xlsx", tmp_path)
    study.edit("# visit_dates: {T0: YYYY-MM, T3: YYYY-MM}", "visit_dates: {T0: 2018, T3: 2019}")
    assert study.fates() == {"survived": 3}


@pytest.mark.slow
def test_a_file_of_rs_is_drafted(tmp_path):
    assert draft(FOLDER / "corals.rds", tmp_path).census["columns"]["size"] == "size"
