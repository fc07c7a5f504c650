import openpyxl
import pytest

from coralcast.errors import InputError
from coralcast.io.sources import find_sources
from coralcast.io.tables import read_table
from coralcast.study.section import FileEntry
from tests.io.books import FORMATS, save

YEARS = {
    "2018": [["colony", "size"], ["A", 1]],
    "Notes": [["Measured by Ann"]],
    "2019": [["Second visit"], ["size", "colony"], [2, "A"]],
    "Sheet3": [],
}


@pytest.fixture
def find(tmp_path):
    def find(*entries, files=()):
        for name in files:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text("colony,size\nA,1\n")
        checked = map(FileEntry.model_validate, entries)
        return find_sources(checked, tmp_path / "study.yaml", "census.files")

    return find


def test_a_glob_gives_each_file_once_in_order_without_lock_files(find):
    files = ["s/b.csv", "s/a.csv", "s/~$a.csv", "s/._a.csv", "s/old/c.csv", "s/d.txt"]
    assert [each.label for each in find("s/*.csv", "s/a.csv", files=files)] == files[1::-1]
    assert [each.label for each in find("**/c.csv")] == ["s/old/c.csv"]


@pytest.mark.parametrize("name", ["reef [2018].csv", "{site}.csv"])
def test_a_name_that_looks_like_a_pattern(find, name):
    assert [(each.label, each.values) for each in find(name, files=[name, "x.csv"])] == [(name, {})]


@pytest.mark.parametrize(
    ("pattern", "name", "values"),
    [
        ("m/{site}_{date}.csv", "m/Big_Reef_2018.csv", ["Big_Reef", "2018"]),
        ("{site}_{date}_{date_next}.csv", "A_1_2018_2019-06-14.csv", ["A_1", "2018", "2019-06-14"]),
        ("{site}/{site}-{plot}.csv", "N-1/N-1-007.csv", ["N-1", "007"]),
        ("**/{site} (v?).csv", "a/b/珊瑚 (v2).csv", ["珊瑚"]),
        ("{date}_*.[ct]sv", "2018_by_Ann.tsv", ["2018"]),
    ],
)
def test_captured_values(find, pattern, name, values):
    (source,) = find(pattern, files=[name])
    assert list(source.values.values()) == values


@pytest.mark.parametrize(
    ("entries", "files", "message"),
    [
        (["reaf.csv"], ["reef.csv"], "no file matches 'reaf.csv'. Did you mean 'reef.csv'"),
        (["s"], ["s/a.csv"], "'s' is a folder"),
        (["*.csv"], ["2018.csv", "2019.CSV"], "2019.CSV' would match too"),
        (["{site}_{plot}.csv"], ["a_b_c.csv"], "more than one way"),
        (["{site}_{date}.csv"], ["a_2018.csv", "a_2018 copy.csv"], "cannot be told from it"),
        ([{"path": "{site}.csv", "set": {"site": "b"}}], ["a.csv"], "gets both 'b' and 'a'"),
        (["a.csv", "{site}.csv"], ["a.csv"], "listed twice, with different settings"),
        ([{"path": "a.csv", "sheet": "x"}], ["a.csv"], "not a workbook"),
    ],
)
def test_refusals(find, entries, files, message):
    with pytest.raises(InputError, match=message):
        find(*entries, files=files)


def test_files_elsewhere_get_labels_that_differ_and_are_not_absolute(find, tmp_path):
    files = ["N/2018/a.csv", "S/2018/a.csv"]
    find(files=files)
    entry = FileEntry(path=f"{tmp_path}/{{site}}/2018/a.csv")
    sources = find_sources([entry], tmp_path / "elsewhere/study.yaml", "census.files")
    assert [each.label for each in sources] == files


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_sheet_a_year(find, tmp_path, suffix):
    name = save(tmp_path / f"North.{suffix}", YEARS).name
    sources = find({"path": f"{{site}}.{suffix}", "sheet": "{date}"})
    tables = [read_table(each, required=["site", "date", "size"]) for each in sources]
    assert [
        (each.label, *each.lines, *each.text("site"), *each.text("date"), *each.numbers("size"))
        for each in tables
    ] == [(f"{name} [2018]", 2, "North", "2018", 1), (f"{name} [2019]", 3, "North", "2019", 2)]


@pytest.mark.parametrize(
    ("sheet", "expected"),
    [
        ("*", ["2018", "2019", "Extra"]),
        (2019, ["2019"]),
        (["extra", "2018"], ["2018", "Extra"]),
        ("!2018", ["2019", "Extra"]),
        (["{date}", "!Ex*"], ["2018", "2019"]),
    ],
)
def test_choosing_sheets(find, tmp_path, sheet, expected):
    save(tmp_path / "a.xlsx", YEARS | {"Extra": YEARS["2018"]})
    assert [each.sheet for each in find({"path": "a.xlsx", "sheet": sheet})] == expected


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ("{date}", r"may have data in sheets .*: '2020 redone', '2021'\."),
        ("*", r"may have data in sheets .*: '2021'\."),
        ("Nodes", r"no sheet matches 'Nodes'. Did you mean 'Notes'.*'2021' \(hidden\)"),
    ],
)
def test_no_sheet_with_data_is_passed_over(find, tmp_path, sheet, message):
    path = save(tmp_path / "a.xlsx", YEARS | dict.fromkeys(["2020 redone", "2021"], YEARS["2018"]))
    book = openpyxl.load_workbook(path)
    book["2021"].sheet_state = "hidden"
    book.save(path)
    with pytest.raises(InputError, match=message):
        find({"path": "a.xlsx", "sheet": sheet})
