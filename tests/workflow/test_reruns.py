"""The workflow reruns only what changed, and never leaves a stale result."""

import os
import shutil

import pandas as pd
import pytest

from tests.conftest import ROOT
from tests.support import simulated_transitions
from tests.workflow.reef import GROUPS, PROJECTIONS, STUDY, call, of_groups, simulated_temperatures

SUMMARIES = {"write_tables", "draw_figures", "write_report"}
CLIMATE = {"compute_dhw/site", "fit_stress/site"}
ALPHA = of_groups(
    [
        *("fit_rates", "resample_rates", "build_kernels", "analyse_kernels"),
        *("hindcast_census", "draw_population", "trace_growth", "restrain_heat"),
    ],
    ["Alpha"],
)


def assert_reruns(reef, jobs, **options):
    run = reef.run(**options)
    assert run.code == 0, run.output
    assert run.jobs == jobs
    assert run.last_line == "Report: results/reef/report.html"


def test_a_moved_folder_or_a_touch_reruns_nothing(reef):
    for path in [
        *reef.folder.glob("surveys/*"),
        reef.folder / "sst.csv",
        reef.folder / "reef.yaml",
    ]:
        path.touch()
    assert_reruns(reef, set())


def test_a_new_title_draws_nothing_and_a_new_action_no_population(reef):
    words = {"title": "Another title", "description": "And some words."}
    reef.set(**words)
    assert_reruns(reef, {"write_report"})
    assert not list(reef.results.glob("figures/*/*.json"))
    reef.set(**words, actions={"care": {"multiply": {"survival": 1.05}}})
    run = reef.run()
    assert run.code == 0, run.output
    assert {job for job in run.jobs if job.startswith("draw")} == {"draw_figures"}


@pytest.mark.parametrize(
    "how",
    [
        pytest.param("new rows", marks=pytest.mark.long),
        pytest.param("a new file", marks=pytest.mark.long),
        "an older file",
    ],
)
def test_new_surveys_rerun_only_their_group(reef, how):
    before = reef.table("lambda").set_index(["group", "environment"])["lambda"]
    path = reef.folder / "surveys/2016.csv"
    new = simulated_transitions(7, year=2015, taxon="Alpha")
    if how == "a new file":
        new.to_csv(path.with_name("{2015}.csv"), index=False)
    else:
        # At the top, so that every other row's line moves.
        old = path.read_text().split("\n", 1)[1]
        path.write_text(new.to_csv(index=False) + old)
    if how == "an older file":
        os.utime(path, (1e9, 1e9))
    assert_reruns(reef, {"read_census"} | ALPHA | PROJECTIONS | SUMMARIES)
    moved = reef.table("lambda").set_index(["group", "environment"])["lambda"] != before
    assert set(moved[moved].index) == {("Alpha", "normal"), ("Alpha", "stress")}
    assert 'id="what-changed"' in (reef.results / "report.html").read_text(encoding="utf-8")
    assert_reruns(reef, set())


@pytest.mark.parametrize("what", ["file", pytest.param("setting", marks=pytest.mark.long)])
def test_a_change_of_climate_reruns_no_fit(reef, what):
    before = reef.table("cover")
    if what == "file":
        simulated_temperatures(2).to_csv(reef.folder / "sst.csv", index=False)
        os.utime(reef.folder / "sst.csv", (1e9, 1e9))
    else:
        reef.set(climate=STUDY["climate"] | {"stress_dhw": 8})
    assert_reruns(reef, CLIMATE | PROJECTIONS | SUMMARIES)
    assert not reef.table("cover").equals(before)


def test_deleted_results_are_made_again_and_a_users_own_files_are_kept(reef):
    for name in ("notes.txt", "tables/mine.csv", "figures/overview/for the paper.svg"):
        (reef.results / name).write_text("mine")
    before = reef.published()
    shutil.rmtree(reef.results / "rates")
    for path in [reef.results / "tables/lambda.csv", *reef.results.rglob("K.csv")]:
        path.unlink()
    assert_reruns(reef, of_groups(["build_kernels"]) | {"write_report"})
    assert reef.published() == before


def test_a_change_of_code_reruns_what_imports_it(reef, tmp_path):
    project = tmp_path / "project"
    for part in ("workflow", "scripts", "profiles", "config"):
        shutil.copytree(ROOT / part, project / part)
    shutil.copy(ROOT / "Snakefile", project)
    module = project / "workflow/coralcast/climate/dhw.py"
    module.write_text(module.read_text() + "\n# A comment changes nothing.\n")
    template = project / "workflow/coralcast/report/templates/page.css"
    template.write_text(template.read_text() + ".marked { color: red }\n")
    assert_reruns(reef, {"write_report"}, project=project)
    assert ".marked {" in (reef.results / "report.html").read_text(encoding="utf-8")

    before = reef.table("dhw")["dhw_max"]
    module.write_text(module.read_text().replace("= 4.35", "= 8.7"))
    assert_reruns(reef, CLIMATE | PROJECTIONS | SUMMARIES, project=project)
    assert reef.table("dhw")["dhw_max"].tolist() == pytest.approx((2 * before).tolist())


def test_a_removed_group_leaves_the_summaries_and_the_others_as_they_were(reef):
    before = reef.table("stochastic_growth").query("group == 'Alpha'").reset_index(drop=True)
    reef.set(exclude=GROUPS[1:])
    assert_reruns(reef, {"read_census"} | PROJECTIONS | SUMMARIES)
    for name in ("census_summary", "parameters", "lambda", "stochastic_growth", "cover"):
        assert set(reef.table(name)["group"]) - {"all"} == {"Alpha"}
    assert [path.stem for path in reef.results.glob("rates/*")] == ["alpha"]
    after = reef.table("stochastic_growth").query("group == 'Alpha'").reset_index(drop=True)
    pd.testing.assert_frame_equal(after, before, rtol=1e-9)


@pytest.mark.long
def test_a_removed_climate_leaves_no_trace_in_the_tables(reef):
    reef.set(climate=None)
    assert_reruns(reef, PROJECTIONS | SUMMARIES)
    assert "stress_probability.csv" not in reef.tables()
    assert set(reef.table("cover")["scenario"]) == {"constant"}


def test_a_failed_job_fails_again_and_is_never_taken_for_up_to_date(reef):
    before = reef.published()
    reef.set(projection=STUDY["projection"] | {"until": 2000})
    for _ in range(2):
        run = reef.run()
        assert run.code != 0
        assert "Nothing to be done" not in run.output
        assert "projection.until" in run.last_line
    assert reef.published() == before


@pytest.mark.long
def test_without_snakemakes_records_no_result_is_trusted(reef):
    before = reef.table("lambda")
    shutil.rmtree(reef.folder / ".snakemake")
    reef.set(seed=2)
    assert reef.run().code == 0
    assert (reef.table("lambda")["lower"] != before["lower"]).all()


def test_a_run_that_stops_short_of_the_report_does_not_name_it(reef):
    reef.set(seed=2)
    done = call([*reef.command(), "--until", "fit_stress"], reef.folder)
    assert done.returncode == 0
    assert "Report:" not in done.stdout
