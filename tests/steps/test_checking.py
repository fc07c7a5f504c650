"""`coralcast check`"""

import pytest

import coralcast
from coralcast.steps.check import check_study

NAMES = ["Acropora cf. digitifera", "Pocillopora/Stylophora", "../x", "珊瑚", "NA", "$(id)", "[b]x"]


def check(folder, rows, keys="", in_full=False):
    fitted = "".join(f"z{n},Z,2015,0.0{n},\nz{n},Z,2016,0.0{n + 1},\n" for n in range(11, 23))
    (folder / "census.csv").write_text("colony,taxon,date,size,fate\n" + rows + fitted)
    (folder / "study.yaml").write_text("census: {files: census.csv, size: {unit: m2}}\n" + keys)
    shown = []
    check_study(folder / "study.yaml", in_full, shown.append)
    return "\n".join(shown)


def words(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_it_shows_colonies_sizes_fates_and_problems_and_writes_nothing(tmp_path):
    rows = "".join(
        f"a{n},{name},2015,0.01,\nb{n},{name},2015,0.03,\na{n},{name},2016,0.02,\n"
        f"b{n},{name},2016,0.03,dead\n"
        for n, name in enumerate(NAMES)
    )
    text = check(tmp_path, rows)
    for name in NAMES:
        assert f"{name} 2015 2 2 0.01 0.02 0.03" in words(text)
        assert f"{name} (skipped) normal 1 1 0 0 0" in words(text)
    assert "area in m²" in text
    assert "census.csv, line 5, colony b0: Dead" in text
    assert "line 29" not in text
    assert "line 29" in check(tmp_path, rows, in_full=True)
    assert {path.name for path in tmp_path.iterdir()} == {"census.csv", "study.yaml"}


def test_a_drafted_question_is_a_warning_until_it_is_answered(tmp_path):
    rows = "a,A,2015,0.01,\na,A,2016,0.02,\n"
    assert "study.yaml, line 2: a CHECK is still open" in check(tmp_path, rows, "# CHECK: m²?")
    assert "CHECK" not in check(tmp_path, rows)


def test_a_cell_cannot_steer_the_terminal(tmp_path):
    assert "\x1b" not in check(tmp_path, "a,\x1b[2Jx,2015,0.01,\na,\x1b[2Jx,2016,0.01,\n")


def test_it_reads_the_climate_too(tmp_path):
    rows, keys = "a,A,2015,0.01,\na,A,2016,0.02,\n", "climate: {dhw: dhw.csv}"
    (tmp_path / "dhw.csv").write_text("scenario,model,year,dhw_max\nhot,m,2030,2\nhot,m,2031,6")
    assert "hot m 2030–2031 4 6" in words(check(tmp_path, rows, keys))
    (tmp_path / "dhw.csv").write_text("scenario,year,dhw_max\nhot,2030,-2")
    with pytest.raises(coralcast.InputError, match=r"dhw\.csv, line 2"):
        check(tmp_path, rows, keys)
