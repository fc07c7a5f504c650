"""coralcast with none of its extras installed."""

import sys
from importlib.metadata import PackageNotFoundError

import pytest

import coralcast
from coralcast.steps import fingerprints
from coralcast.steps.plan import checked_plan
from tests.support import simulated_transitions, study_of

EFFECTS = {"random_effects": ["plot"]}
ASKING = {
    "model": {"model": EFFECTS},
    "model_of.Alpha": {"model_of": {"Alpha": {"structure": {"growth": EFFECTS}}}},
    "variants.plots": {"variants": {"plots": EFFECTS}},
}


@pytest.fixture
def rows(monkeypatch):
    monkeypatch.setitem(sys.modules, "glmm", None)
    return simulated_transitions().assign(plot=lambda rows: rows.index % 5)


@pytest.mark.parametrize("key", ASKING)
def test_random_effects_ask_for_their_extra_by_name(tmp_path, rows, key):
    study = study_of(tmp_path, rows, **ASKING[key])
    message = rf"key {key}: its `random_effects` need .*pip install '\.\[mixed\]'"
    with pytest.raises(coralcast.InputError, match=message):
        checked_plan(study)
    with pytest.raises(coralcast.InputError, match=message):
        coralcast.fit(coralcast.read_census(study))


def test_any_other_study_needs_none(tmp_path, rows, monkeypatch):
    def version(library):
        if library == "glmm":
            raise PackageNotFoundError(library)
        return "1"

    monkeypatch.setattr(fingerprints, "version", version)
    assert {"numpy", "glmm"} & set(fingerprints.library_versions.__wrapped__()) == {"numpy"}
    study = checked_plan(study_of(tmp_path, rows)).study
    assert coralcast.fit(coralcast.read_census(study)).environments == ["normal"]
