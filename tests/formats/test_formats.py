"""Files as each release wrote them, in a folder for each format version. They never change."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import coralcast
from coralcast.files.records import read_record
from coralcast.results.history import History
from coralcast.results.provenance import Provenance
from coralcast.study.section import FORMAT_VERSION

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
