import json

import pandas as pd
import pytest

from coralcast import InputError
from coralcast.fitting.parameters import Fit
from coralcast.io.store import (
    read_frame,
    read_record,
    replacing,
    write_csv,
    write_frame,
    write_record,
)
from coralcast.names import slug
from tests.support import fit_of, simulated_transitions


def test_a_parameter_file_comes_back_whole_and_a_newer_format_is_refused(tmp_path):
    rates = fit_of(tmp_path, simulated_transitions()).rates
    write_record(path := tmp_path / "fit.json", rates)
    assert read_record(path, Fit) == rates
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 99}))
    with pytest.raises(InputError, match="format version 99"):
        read_record(path, Fit)


def test_equal_frames_have_equal_bytes(tmp_path):
    frame = pd.DataFrame({"tag": ["b", "a", "c"], "size": [1.0, 2.0, 3.0]})
    write_frame(tmp_path / "cut", frame.iloc[1:])
    write_frame(tmp_path / "made", pd.DataFrame({"tag": ["a", "c"], "size": [2.0, 3.0]}))
    assert (tmp_path / "cut").read_bytes() == (tmp_path / "made").read_bytes()
    assert read_frame(tmp_path / "cut")["tag"].tolist() == ["a", "c"]


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def fail_half_way():
        with replacing(tmp_path / "table") as scratch:
            scratch.write_text("half")
            raise OSError("full")

    (tmp_path / "table").write_text("old")
    with pytest.raises(OSError, match="full"):
        fail_half_way()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_text_that_a_spreadsheet_would_run_is_guarded_and_numbers_are_not(tmp_path):
    write_csv(tmp_path / "t.csv", pd.DataFrame({"group": ["=1+1", "@x", "NA"], "value": -1.5}))
    assert (tmp_path / "t.csv").read_text() == "group,value\n'=1+1,-1.5\n'@x,-1.5\nNA,-1.5\n"


def test_any_name_is_safe_as_a_file_name_and_no_two_share_one():
    names = ["A. cf. b", "A cf b", "a cf b", "../x", "珊瑚", "海", "$(id)", "CON", "x" * 500, "-rf"]
    slugs = pd.Series([slug(name) for name in names])
    assert slugs.is_unique
    assert slugs.str.fullmatch(r"[a-z0-9][a-z0-9-]{8,50}").all()
