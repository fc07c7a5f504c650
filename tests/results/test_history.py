"""When the history turns over, and what the report makes of it."""

import json

import pytest

from coralcast import InputError
from coralcast.io.store import write_record
from coralcast.results.history import InputFile, Provenance, next_history
from tests.report import made_up


@pytest.fixture
def land(tmp_path):
    def record(checksum, areas, rate, seed=1, group="A", unit="cm2"):
        rows = [{"area_cm2": area, "year_next": 2021 + at // 2} for at, area in enumerate(areas)]
        counts = dict.fromkeys(["died", "unknown", "split", "recruits"], 0)
        summary = {"group": group, "environment": "normal", "survived": len(areas), **counts}
        growth = {"lambda": [made_up.growth_rate(group, rate)]}
        tables = made_up.tables(transitions=rows, census_summary=[summary], **growth)
        survey = InputFile("census.csv", "census.files", 1, checksum)
        settings = {"seed": seed, "census": {"files": [{"path": "census.csv", "unit": unit}]}}
        made_from = Provenance({"coralcast": "1"}, seed, (survey,), settings)
        history = next_history(tmp_path / "history.json", tables, (), made_from)
        write_record(tmp_path / "history.json", history)
        return history

    return record


def rates(history):
    return [each and each.tables["lambda"][0]["lambda"] for each in vars(history).values()]


def test_only_a_new_census_turns_it_over(land):
    assert rates(land("first", [1, 2], 1.0)) == [1.0, None]
    assert rates(land("saved in another order", [2, 1], 1.0)) == [1.0, None]
    assert rates(land("saved in another order", [100, 200], 1.1)) == [1.1, None]
    assert rates(land("second", [100, 200, 300], 1.2)) == [1.2, 1.1]
    assert rates(land("second", [100, 200, 300], 1.3, seed=2)) == [1.3, 1.1]
    assert rates(land("a typo mended", [100, 200, 301], 1.4)) == [1.4, 1.1]


def test_the_report_names_what_else_changed(land):
    land("first", [1, 2], 1.0)
    history = land("second", [1, 2, 3], 1.2, seed=2, unit="mm2")
    shown = made_up.Page(history=history).text["what-changed"]
    assert "It ran to 2021, and this one runs to 2022." in shown
    assert "The known fates went from 2 to 3, and the recruits stayed at 0." in shown
    assert "λ moved most for A, in normal years: from 1.000 to 1.200." in shown
    assert "the setting seed and how a survey file is read changed too" in shown


def test_a_group_that_came_and_one_that_went_are_both_listed(land):
    land("first", [1], 1.0, group="<b>")
    page = made_up.Page(history=land("second", [2], 1.2, group="B"))
    assert "B normal – 1.200 new <b> normal 1.000 – gone" in page.text["what-changed"]
    assert "b" not in dict(page.tags)


@pytest.mark.parametrize(
    ("text", "words"), [("{", "damaged"), (json.dumps({"format_version": 99}), "version 99")]
)
def test_a_history_that_cannot_be_read_is_refused_and_kept(land, tmp_path, text, words):
    (tmp_path / "history.json").write_text(text)
    with pytest.raises(InputError, match=rf"history\.json.*{words}"):
        land("first", [1], 1.0)
    assert (tmp_path / "history.json").read_text() == text
