"""Bad or outsized input gets one short message, from the commands and from Python."""

import errno
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import coralcast
from coralcast.cli import app
from tests.support import fit_of, simulated_transitions

CENSUS = "census: {files: census.csv, layout: transitions}\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulated_transitions().to_csv("census.csv", index=False)
    return tmp_path


def check(text):
    Path("study.yaml").write_text(text)
    return CliRunner().invoke(app, ["check", "study.yaml"], catch_exceptions=False).output


def refusal(text):
    with pytest.raises(coralcast.InputError) as caught:
        check(text)
    message = str(caught.value)
    assert len(message) < 2000
    return message


def test_a_tilde_is_a_home_folder_only_where_there_is_one(folder, monkeypatch):
    expected = check(CENSUS)
    monkeypatch.setenv("HOME", str(folder))
    assert check(CENSUS.replace("census.csv", "~/census.csv")) == expected
    Path("census.csv").rename("~census.csv")
    assert "can be run" in check(CENSUS.replace("census.csv", "~census.csv"))


@pytest.mark.parametrize("length", [260, 200_000])
def test_a_name_too_long_for_the_system(length):
    message = refusal(CENSUS.replace("census.csv", "x" * length))
    assert "key census.files" in message
    assert os.strerror(errno.ENAMETOOLONG) in message


@pytest.mark.parametrize("pattern", ["closed/*.csv", "*/census.csv", "**/*.csv"])
def test_a_folder_that_cannot_be_read_is_never_passed_over(folder, monkeypatch, pattern):
    for name in ("open", "closed"):
        Path(name).mkdir()
        simulated_transitions(taxon=name).to_csv(f"{name}/census.csv", index=False)
    scandir = os.scandir

    def guarded(path):
        if Path(path).name == "closed":
            raise PermissionError(errno.EACCES, "Permission denied", path)
        return scandir(path)

    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", guarded)
        message = refusal(CENSUS.replace("census.csv", f'"{pattern}"'))
    assert "closed' cannot be used (Permission denied)" in message


def test_an_emoji_escaped_as_json_is_the_emoji():
    keys = {"title": "Reef 🐠", "census": {"files": "census.csv"}, "groups": {"🐠": ["Alpha"]}}
    Path("study.yaml").write_text(json.dumps(keys))
    assert coralcast.load_study("study.yaml").settings == coralcast.load_study(keys).settings
    with pytest.raises(coralcast.InputError, match="key title"):
        coralcast.load_study(keys | {"title": "\ud83d"})


ACTIONS = "actions: {" + ", ".join(f"a{n}: {{cool_dhw: 1}}" for n in range(51)) + "}"
LINE = "model: {transform: log, given: {growth: {intercept: 1e300, size: 1}}}"
MILLION = "{from: 0.5, to: 1, steps: 1000000}"
GRID = "survival: {from: 0.5, to: 1, steps: 10000}, growth: {from: 0.5, to: 1, steps: 1000}"
REFUSED = {
    "half an emoji": (r'title: "\ud83d"', r"line 2, key title: \ud83d is not a character"),
    "no such character": (r'title: "\UFFFFFFFF"', "stands for no character"),
    "a vast number": (LINE, "key model.given.growth.intercept: 1e+300 is beyond the limit"),
    "aliases": (f"title: &a {'x' * 500_000}\nexclude: [{'*a,' * 20_000}]", "1,000,000 characters"),
    "actions": (ACTIONS, "key actions: it has more items than the limit of 50."),
    "columns": ("by: [a, b, c, d, e]", "key by: it has more items than the limit of 4."),
    "digits": ("seed: " + "9" * 5000, "It should be a smaller number."),
    "a long key": (f"? {'x' * 100_000}\n: 1", "unknown key"),
    "blocks": (f"sweep: {{{GRID}, block_points: 1}}", "10,000,000 blocks, and the limit is"),
    "points": (f"sweep: {{survival: {MILLION}, growth: {MILLION}}}", "1,000,000,000,000 points"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_faulty_study_file(case):
    keys, expected = REFUSED[case]
    assert expected in refusal(CENSUS + keys)


@pytest.mark.parametrize("term", ["intercept", "size", "size_squared"])
@pytest.mark.parametrize("value", [-1e30, 1e30])
def test_the_largest_numbers_allowed_give_a_finite_kernel(folder, term, value):
    line = {"intercept": 0.6, "size": 0.9} | {term: value}
    model = {"bins": 10, "transform": "log", "given": {"growth": line}}
    kernel = fit_of(folder, simulated_transitions(), model=model).kernel()
    assert np.isfinite(kernel.K).all()


def test_the_limit_on_groups_counts_each_level():
    rows = simulated_transitions(colonies=1001, recruits=0)
    rows.assign(site=rows.index).to_csv("census.csv", index=False)
    assert "1,001 populations, and the limit is 1,000" in refusal(CENSUS + "by: [site]")


@pytest.mark.parametrize("column", ["taxon", "fate", "colony", "size"])
def test_a_vast_cell_is_refused_in_a_column_that_is_read(column):
    expected = check(CENSUS)
    rows = simulated_transitions().astype(object).assign(notes="")
    rows.loc[3, "notes"] = "a b" * 100_000
    rows.to_csv("census.csv", index=False)
    assert len(check(CENSUS)) < len(expected) + 500
    rows.loc[3, column] = rows.loc[3, "notes"]
    rows.to_csv("census.csv", index=False)
    assert f"line 5: the {column} is longer than the limit" in refusal(CENSUS)


def test_a_study_in_which_every_group_is_skipped_fails_with_each_reason():
    thin = [simulated_transitions(colonies=n, taxon=f"Thin {n}") for n in (3, 7)]
    pd.concat(thin).to_csv("census.csv", index=False)
    message = refusal(CENSUS)
    summary = coralcast.read_census(coralcast.load_study("study.yaml")).summary
    assert "every group is skipped" in message
    assert message.splitlines()[1:] == [f"- {r.group}: {r.skipped}" for r in summary.itertuples()]
    pd.concat([*thin, simulated_transitions()]).to_csv("census.csv", index=False)
    assert "can be run" in check(CENSUS)


@pytest.mark.parametrize("method", ["bootstrap", "jackknife"])
@pytest.mark.parametrize(("resamples", "has_limits"), [(1, False), (39, False), (40, True)])
def test_an_interval_needs_a_resample_in_each_tail(folder, method, resamples, has_limits):
    keys = {"model": {"bins": 10}, "uncertainty": {"method": method, "resamples": resamples}}
    fit = fit_of(folder, simulated_transitions(), **keys)
    for table in ("lambda", "lambda_by_interval", "eigen_analysis"):
        assert fit.table(table)[["lower", "upper"]].notna().any(axis=None) == has_limits
    assert ("too_few_resamples" in set(fit.table("notes")["check"])) != has_limits


@pytest.mark.parametrize(("trajectories", "has_limits"), [(39, False), (40, True)])
def test_a_projection_needs_a_trajectory_in_each_tail(folder, trajectories, has_limits):
    keys = {"model": {"bins": 10}, "uncertainty": {"resamples": 40}}
    projection = {"until": 2020, "trajectories": trajectories}
    fit = fit_of(folder, simulated_transitions(), projection=projection, **keys)
    cover = coralcast.project([fit]).cover
    assert cover["median"].notna().all()
    assert cover[["lower", "upper"]].notna().any(axis=None) == has_limits
