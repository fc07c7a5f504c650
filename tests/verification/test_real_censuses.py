"""Other people's survey files, as published, against the counts that they are known to hold."""

import contextlib
import sys

import pandas as pd
import pytest
import yaml

import coralcast
from tests.levels import fits_of
from tests.support import growth_rate
from tests.workflow.reef import call

QUICK = {"uncertainty": {"resamples": 40}, "projection": {"trajectories": 40, "until": 2030}}
CENSUSES = {
    "samoa-patches/ASRAMP23_VitalRates_06-24-2026.csv": """
        columns: {colony: TL_Genet, taxon: TL_Class, date: TL_Date, size: Shape_Area}
        size: {unit: m2}
        repeats: sum
        absent: dead
        zero_size: unmeasured
        newcomers: recruit
        drop: {TL_Class: [Dummy]}""",
    "maui-linked-patches/MAI_OCC_002.csv": """
        layout: patches
        columns: {patch: PatchID, taxon: SpeciesCod, size: Shape_Area, previous: LinkTP_Bac,
                  next: LinkTP_For}
        size: {unit: m2}""",
    "cup-corals/bael_ipmData.csv": """
        columns: {colony: coral.id, size: area, fate: code, plot: quad}
        fates: {unknown: [nv], unmeasured: [angle, algae]}
        zero_size: unmeasured
        repeats: drop""",
    "madin-2012/hya_growth.txt": """
        layout: transitions
        columns: {size: Initial, size_next: Next}
        zero_size: dead
        drop: {Initial: [345.6538171]}""",
}


def in_memory(census):
    read = coralcast.read_census(coralcast.load_study({"census": census, **QUICK}))
    return {
        "census_summary": read.summary,
        "transitions": read.transitions,
        "data_issues": read.issues,
        "rows_left_out": read.left_out,
        "lambda": pd.concat(coralcast.fit(read, group).table("lambda") for group in read.groups),
    }


@pytest.fixture(params=["api", pytest.param("workflow", marks=pytest.mark.long)])
def tables_of(shared, tmp_path, request):
    def run(name):
        file = next(each for each in CENSUSES if each.startswith(name))
        census = {"files": [str(shared / "data" / file)], **yaml.safe_load(CENSUSES[file])}
        if request.param == "api":
            return in_memory(census)
        (tmp_path / "study.yaml").write_text(yaml.safe_dump({"census": census, **QUICK}))
        command = [sys.executable, "-c", "from coralcast.cli import main; main()"]
        done = call([*command, "run", "study.yaml"], tmp_path)
        assert done.returncode == 0, done.stdout
        assert "Fates of the colonies" in (tmp_path / "results/study/report.html").read_text()
        return {path.stem: pd.read_csv(path) for path in tmp_path.glob("results/study/tables/*")}

    return run


def totals(tables, *names):
    return tables["census_summary"][list(names)].sum().tolist()


def test_samoa(tables_of):
    tables = tables_of("samoa")
    assert totals(tables, "survived", "died", "recruits") == [1013, 919, 1988]
    at_baker = tables["transitions"].query("site == 'OCC-BAK-003'")["fate"].value_counts()
    assert at_baker[["survived", "died", "recruit"]].tolist() == [39, 61, 68]
    # The site with visits 17 days apart enters no fit, as in the separate implementation.
    short = tables["data_issues"].query("check == 'short_interval'")
    assert len(short) == len(tables["transitions"].query("site == 'OCC-TAU-011'"))
    growth_rates = tables["lambda"].set_index("group")["lambda"][["ACSP", "MOSP", "POSP"]]
    assert growth_rates.tolist() == pytest.approx([1.14, 1.12, 1.04], abs=0.03)


@pytest.mark.slow
def test_samoa_by_site(shared):
    file = next(iter(CENSUSES))
    census = {"files": [str(shared / "data" / file)], **yaml.safe_load(CENSUSES[file])}
    keys = {"census": census, "by": ["site"], "uncertainty": {"resamples": 0}, "hindcast": False}
    census = coralcast.read_census(coralcast.load_study(keys))
    by_site = census.summary.groupby("site")[["survived", "died", "recruits"]].sum()
    assert by_site.sum().tolist() == [1013, 919, 1988]
    assert by_site.loc["OCC-BAK-003"].tolist() == [39, 61, 68]
    fits = fits_of(census)
    assert all(0 < growth_rate(fit) < 2 for fit in fits.values())
    # Its only interval lasts 17 days, so it has its group's λ, that of the separate implementation.
    assert growth_rate(fits["ACSP", "OCC-TAU-011"]) == pytest.approx(1.14, abs=0.03)


def test_maui(tables_of):
    counts = totals(tables_of("maui"), "survived", "died", "split", "recruits", "fusions")
    assert counts == [78 - 24, 24, 4, 45, 3]


def test_cup_corals(tables_of):
    tables = tables_of("cup")
    checks = tables["data_issues"]["check"].value_counts()
    if (files := tables.get("census_files")) is not None:
        assert (files["colonies"].item(), files["rows"].item()) == (298, 1016)
        assert files["used"].item() + len(tables["rows_left_out"]) == 1016
    assert (checks["dead_colony_has_size"], checks["repeated_row"]) == (54, 2 * 3)


def test_a_table_coral_with_no_tags_or_dates(tables_of, shared):
    raw = pd.read_csv(shared / "data/madin-2012/hya_growth.txt", sep="\t")["Next"]
    assert totals(tables_of("madin"), "survived", "died") == [(raw > 0).sum() - 1, (raw == 0).sum()]


def test_ragged_rows_are_named(shared):
    census = {"files": str(shared / "data/precoda-2018/growth-Dec2011-Aug2012.txt")}
    census |= {"layout": "transitions", "columns": {"size": "x", "size_next": "y"}}
    with pytest.raises(coralcast.InputError, match=r"line 22: .*6 fields.* 23, 24, 25"):
        coralcast.read_census(coralcast.load_study({"census": census}))


@pytest.mark.long
@pytest.mark.parametrize("name", ["lizard-island", "hawaii", "samoa"])
def test_under_the_defaults_cover_is_bounded_and_neither_heat_nor_sun_helps(shared, name):
    if name == "samoa":
        file = next(each for each in CENSUSES if each.startswith(name))
        keys = {
            "census": {"files": [str(shared / "data" / file)], **yaml.safe_load(CENSUSES[file])}
        }
        folder = shared
    else:
        folder = shared / "data" / name
        keys = yaml.safe_load((folder / "study.yaml").read_text())
        keys["actions"] = {"shade": {"cool_dhw": 2}}
    keys |= {"uncertainty": {"resamples": 100}, "projection": {"trajectories": 100}}
    keys["model"] = keys.get("model", {}) | {"bins": 60}
    with contextlib.chdir(folder):
        found = coralcast.project(
            list(fits_of(coralcast.read_census(coralcast.load_study(keys))).values())
        )
    cover, gains = found.cover, found.actions.query("group == 'all' and year == 2100")["gain"]
    assert (cover["upper_cm2"] <= cover["ceiling_cm2"] * (1 + 1e-9)).all()
    last = cover.query("group == 'all' and year == 2100").sort_values("scenario")["median"]
    assert last.iloc[-1] <= last.iloc[0]
    assert not (gains < 0).any()
