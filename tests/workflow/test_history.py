"""What the report says when a new survey lands."""

import html
import re

from tests.support import simulated_transitions
from tests.workflow.reef import Reef


def what_changed(reef):
    page = (reef.results / "report.html").read_text(encoding="utf-8")
    found = re.search(r'<section id="what-changed">(.*?)</section>', page, re.DOTALL)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", found[1])).split()) if found else None


def test_a_new_survey_is_set_beside_the_last_and_the_tables_are_a_clean_runs(reef, tmp_path):
    assert what_changed(reef) is None
    before = reef.table("lambda").set_index(["group", "environment"])["lambda"]["Alpha", "normal"]
    new = simulated_transitions(7, colonies=50, recruits=4, year=2017)
    new.to_csv(reef.folder / "surveys/2017.csv", index=False)
    assert reef.run().code == 0
    now = reef.table("lambda").set_index(["group", "environment"])["lambda"]["Alpha", "normal"]
    shown = what_changed(reef)
    assert "The known fates went from 160 to 210, and the recruits went from 20 to 24." in shown
    assert re.search(rf"Alpha normal {before:.3f} .*? {now:.3f} ", shown)
    assert "Median projected cover" in shown

    history = (reef.results / "history.json").read_bytes()
    (reef.results / "report.html").unlink()
    assert reef.run().jobs == {"write_report"}
    assert (reef.results / "history.json").read_bytes() == history

    clean = Reef(tmp_path / "clean").create()
    new.to_csv(clean.folder / "surveys/2017.csv", index=False)
    assert clean.run().code == 0
    assert clean.tables() == reef.tables()
