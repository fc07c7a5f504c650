import re
import struct
import zipfile
from datetime import date, datetime

import numpy as np
import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from coralcast.errors import InputError, RowsError
from tests.io.books import FORMATS, Merged, parts, read, save, zipped

HEADER = ["colony", "size"]
PLAIN = [HEADER, ["A", 1.5], ["B", 20]]
SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture(params=FORMATS)
def book(request, tmp_path):
    return tmp_path / f"reef.{request.param}"


@pytest.fixture(params=["xlsx", "xls"])
def excel(request, tmp_path):
    return tmp_path / f"reef.{request.param}"


@pytest.fixture
def xlsx(tmp_path):
    return tmp_path / "reef.xlsx"


def test_cells_come_back_as_shown_with_their_row_numbers(book):
    rows = [
        [],
        [Merged("Reef survey", columns=3)],
        [],
        [None, " Colony ", None, "SIZE", "date"],
        [None, "007", None, 1.5, date(2018, 6, 14)],
        [None, "1E5", None, 1234.567, 43265],
        [],
        [None, 8, None, "2.5", "14 Jun 2018"],
        [None, 7, None, "#N/A", date(2018, 6, 14)],
        [None, " 珊瑚 ", None, None, "2018-06-14"],
    ]
    table = read(save(book, rows), optional=["date"])
    assert table.text("colony").tolist() == ["007", "1E5", "8", "7", "珊瑚"]
    np.testing.assert_array_equal(table.numbers("size"), [1.5, 1234.567, 2.5, np.nan, np.nan])
    dates = table.dates("date")
    assert set(zip(dates.year, dates.month, dates.day, strict=True)) == {(2018, 6, 14)}
    assert table.lines.tolist() == [5, 6, 8, 9, 10]


def test_the_content_tells_the_format(book):
    assert len(read(save(book, PLAIN).rename(book.with_suffix(".csv")))) == 2


def test_an_error_is_not_an_empty_cell(book):
    table = read(save(book, [*PLAIN, ["C", "#DIV/0!"], [None, "#REF!"]]))
    with pytest.raises(InputError, match=r"row 4: '#DIV/0!' in column 'size' .*1 more row"):
        table.numbers("size")


def test_an_error_is_not_a_name(book):
    with pytest.raises(RowsError, match=r"row 4: '#REF!' in column 'colony' is a formula's error"):
        read(save(book, [*PLAIN, ["#REF!", 3]]))


def test_a_formula_with_no_saved_result_is_refused_only_where_it_is_used(xlsx):
    save(xlsx, [[*HEADER, "area"], ["A", 2, "=B2*B2"]])
    assert len(read(xlsx)) == 1
    with pytest.raises(RowsError, match="row 2: the formula in column 'area' has no saved result"):
        read(xlsx, columns={"size": "area"})


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        (b'<c r="B2"><f>2*2</f><v>4</v></c>', "4"),
        (b'<c r="B2" s="0"><f t="shared" si="0"/><v>4</v></c>', "4"),
        (b'<c r="B2" t="str"><f>IF(A2="","","")</f><v></v></c>', ""),
        (b'<c r="B2" t="e"><f>A:A</f><v>#SPILL!</v></c>', "#SPILL!"),
        (b'<c r="B2"><f t="shared" si="0"/></c>', None),
        # As XlsxWriter saves any formula.
        (b'<c r="B2"><f>2*2</f><v>0</v></c>', None),
    ],
)
def test_a_formula_is_read_only_by_its_saved_result(xlsx, cell, expected):
    members = parts(save(xlsx, [HEADER, ["A", 1], ["B", 2]]).read_bytes())
    members[SHEET] = re.sub(b'<c r="B2".*?</c>', cell, members[SHEET])
    xlsx.write_bytes(zipped(members))
    if expected is None:
        with pytest.raises(RowsError, match=r"row 2: .* no saved result"):
            read(xlsx)
    else:
        assert read(xlsx).text("size").tolist() == [expected, "2"]


@pytest.mark.parametrize("end", [b"/>", b"></table:table-cell>"])
def test_an_opendocument_formula_with_no_saved_result_is_refused(tmp_path, end):
    path = save(tmp_path / "reef.ods", [HEADER, ["A", None]])
    members = parts(path.read_bytes())
    formula = b'<table:table-cell table:formula="of:=2*2"' + end
    members["content.xml"] = members["content.xml"].replace(b"<table:table-cell/>", formula)
    path.write_bytes(zipped(members))
    with pytest.raises(RowsError, match=r"row 2: .* no saved result"):
        read(path)


def test_a_number_typed_as_text_is_not_judged_by_the_real_numbers(xlsx):
    with pytest.raises(InputError, match=r"row 4: '1,234' .* could mean 1234"):
        read(save(xlsx, [*PLAIN, ["C", "1,234"]])).numbers("size")
    typed = read(save(xlsx, [HEADER, ["A", "1,5"], ["B", "1,234"], ["C", 20]]))
    assert typed.numbers("size").tolist() == [1.5, 1.234, 20]


def test_dates_of_the_1904_system(xlsx):
    mac = openpyxl.Workbook()
    mac.epoch = CALENDAR_MAC_1904
    mac.active.append(["date"])
    mac.active.append([datetime(2018, 6, 14, 9, 30)])
    mac.save(xlsx)
    dates = read(xlsx, ["date"]).dates("date")
    assert (*dates.year, *dates.month, *dates.day) == (2018, 6, 14)


def test_a_year_formatted_as_a_date_is_refused(xlsx):
    day_2019 = date(1905, 7, 11)
    with pytest.raises(InputError, match=r"row 3: .*formatted as a date"):
        read(save(xlsx, [["date"], [date(2018, 6, 14)], [day_2019]]), ["date"]).dates("date")


def test_a_name_merged_down_holds_for_each_row(excel):
    rows = [
        [Merged("site", rows=2), *HEADER],
        [None, "A", 1],
        [Merged(7, rows=3), "B", 2],
        [],
        [None, "C", 3],
        [None, "D", 4],
    ]
    table = read(save(excel, rows), optional=["site"])
    assert table.text("site").tolist() == ["", "7", "7", ""]
    assert table.lines.tolist() == [2, 3, 5, 6]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["C", Merged(9, rows=2)], ["D"]], "row 4: '9' in column 'size' is merged over several"),
        ([[Merged("North reef", columns=2)]], "row 4: 'North reef' is merged across column 'size'"),
        ([["Total", 21.5]], "row 4: the row 'Total' looks like a summary"),
    ],
)
def test_rows_that_may_not_be_colonies(excel, rows, message):
    with pytest.raises(RowsError, match=message):
        read(save(excel, [*PLAIN, *rows]))


@pytest.mark.parametrize("row", [[Merged("C", rows=2), 1], ["C", Merged(9, columns=2)]])
def test_merged_cells_in_an_opendocument_table_are_refused(tmp_path, row):
    with pytest.raises(InputError, match=r"merged cells.*Save it as \.xlsx"):
        read(save(tmp_path / "reef.ods", [*PLAIN, row, [None, 2]]))


def test_hidden_rows_are_read(xlsx):
    hiding = openpyxl.load_workbook(save(xlsx, PLAIN))
    hiding.active.row_dimensions[2].hidden = True
    hiding.save(xlsx)
    assert len(read(xlsx)) == 2


def test_the_sheet_with_the_headers_is_found(book):
    sheets = {
        "Notes": [["By Ann"]],
        "Empty": [],
        "Sites": [["site", "depth"], ["N", 3]],
        "x": PLAIN,
    }
    assert read(save(book, sheets)).text("colony").tolist() == ["A", "B"]


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"a": PLAIN, "b": PLAIN}, "more than one sheet could be the table: 'a', 'b'"),
        ({"a": [[*HEADER, "fate"]], "b": [["colony", "area", "fate"]]}, "more than one sheet"),
        ({"Reef 2018": PLAIN, "Reef 2019": [["tag", "area"], ["A", 2]]}, "more than one sheet"),
        ({"a": [["x"]], "b": [["y"]]}, "none of the sheets 'a', 'b' has all the headers"),
        ({"a": []}, "the sheet is empty"),
        ({"a": [HEADER]}, "a header but no rows"),
    ],
)
def test_no_sheet_is_guessed(xlsx, sheets, message):
    with pytest.raises(InputError, match=message):
        read(save(xlsx, sheets))


def test_a_cut_off_workbook_is_refused(book):
    whole = save(book, [HEADER, *([f"T{row}", row] for row in range(500))]).read_bytes()
    for share in (0.1, 0.5, 0.9):
        book.write_bytes(whole[: int(share * len(whole))])
        with pytest.raises(InputError, match="damaged or cut off"):
            read(book)


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_a_cut_off_sheet_in_a_whole_archive_is_refused(tmp_path, suffix):
    path = save(tmp_path / f"reef.{suffix}", PLAIN)
    members = parts(path.read_bytes())
    name, row_end = (SHEET, b"</row>") if suffix == "xlsx" else ("content.xml", b"table-row>")
    members[name] = members[name][: members[name].rindex(row_end, 0, members[name].index(b">B<"))]
    path.write_bytes(zipped(members))
    with pytest.raises(InputError, match="damaged or cut off"):
        read(path)


def test_a_workbook_that_unpacks_to_gigabytes_is_refused(xlsx):
    members = parts(save(xlsx, PLAIN).read_bytes())
    content = bytearray(zipped({**members, "padding.xml": b""}))
    # The unpacked size, in the archive's last entry.
    struct.pack_into("<I", content, content.rindex(zipfile.stringCentralDir) + 24, 3 * 10**9)
    xlsx.write_bytes(content)
    with pytest.raises(InputError, match="larger than the limit of 2 GB"):
        read(xlsx)


def test_a_stray_cell_in_the_far_corner_is_refused(xlsx):
    stray = openpyxl.load_workbook(save(xlsx, PLAIN))
    stray.active["XFD1048576"] = "x"
    stray.save(xlsx)
    with pytest.raises(InputError, match=r"too large to read.*Ctrl\+End"):
        read(xlsx)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "protected by a password"),
        (zipped({"xl/workbook.bin": ""}), r"as CSV or \.xlsx"),
        (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "a document, not a table"),
    ],
    ids=["password", "xlsb", "docx"],
)
def test_what_only_looks_like_a_workbook(xlsx, content, message):
    xlsx.write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(xlsx)
