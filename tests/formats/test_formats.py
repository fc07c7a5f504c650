"""Files as each release wrote them, in a folder for each format version. They never change."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import coralcast
from coralcast.io.store import read_record
from coralcast.results.history import History, Provenance
from coralcast.study.section import FORMAT_VERSION
from tests.workflow.reef import CORALCAST, call

FOLDERS = [Path(__file__).with_name(str(number + 1)) for number in range(FORMAT_VERSION)]


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_stored_study_opens_and_its_parameter_files_give_the_lambda_that_they_gave(folder):
    census = coralcast.read_census(coralcast.load_study(folder / "study.yaml"))
    stored = [coralcast.load_rates(path) for path in folder.glob("rates/*.json")]
    assert sorted(rates.group for rates in stored) == census.groups == ["Large", "Plain"]
    growth_rates = {
        (rates.group, name): coralcast.analyse(rates.kernel(name)).growth_rate
        for rates in stored
        for name in rates.environments
    }
    then = pd.read_csv(folder / "lambda.csv", index_col=["group", "environment"])["lambda"]
    assert growth_rates == pytest.approx(then.to_dict(), rel=1e-8)
    assert all(len(rates.parameters) > 10 for rates in stored)
    assert len(read_record(folder / "history.json", History).current.tables["lambda"]) == len(then)
    assert read_record(folder / "record.json", Provenance).inputs[0].file == "simulated.csv"


def test_a_curved_survival_of_format_1_is_not_held_level_beyond_its_data():
    rates = coralcast.load_rates(Path(__file__).with_name("curved-survival-1.json"))
    assert "size_squared" in set(rates.parameters["term"])
    # From the release that wrote the file.
    assert coralcast.analyse(rates.kernel()).growth_rate == pytest.approx(0.96412869079, rel=1e-9)


@pytest.mark.slow
def test_a_new_survey_is_set_beside_a_history_of_format_1(tmp_path):
    results = shutil.copytree(FOLDERS[0], tmp_path / "results/study")
    shutil.move(results / "study.yaml", tmp_path)
    rows = pd.read_csv(results / "simulated.csv")
    pd.concat([rows, rows[::2].assign(date=2017)]).to_csv(tmp_path / "simulated.csv", index=False)
    done = call([*CORALCAST[:-1], "study.yaml"], tmp_path)
    assert done.returncode == 0, done.stdout
    before, now = (read_record(each / "history.json", History) for each in (FOLDERS[0], results))
    assert now.previous == before.current
    assert 'id="what-changed"' in (results / "report.html").read_text(encoding="utf-8")


def test_files_from_a_later_version_are_refused_by_name(tmp_path):
    folder = shutil.copytree(FOLDERS[0], tmp_path / "later")
    study, rates = folder / "study.yaml", next(folder.glob("rates/*"))
    study.write_text(study.read_text().replace("version: 1", "version: 99\nnew_key: 1"))
    rates.write_text(json.dumps({"format_version": 99}))
    for path, load in {study: coralcast.load_study, rates: coralcast.load_rates}.items():
        with pytest.raises(coralcast.InputError, match=f"{path.name}.*version 99.*Upgrade"):
            load(path)


def test_a_missing_file_or_one_of_another_kind_is_named():
    for name, words in {"gone.json": "cannot be read", "record.json": "not this kind"}.items():
        with pytest.raises(coralcast.InputError, match=f"{name}.*{words}"):
            coralcast.load_rates(FOLDERS[0] / name)
