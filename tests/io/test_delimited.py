import contextlib
import csv
import gzip
import io
import random
import zipfile

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coralcast.errors import InputError, RowsError
from coralcast.io import formats as limits
from coralcast.io.sources import Source
from coralcast.io.tables import read_table

PLAIN = "colony,size,note\nA,1.5,x\nB,20,y\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "reef.csv"

    def read(content, required=("colony", "size"), optional=()):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        source = Source(path, "reef.csv", "census.files")
        return read_table(source, required=required, optional=optional)

    return read


@pytest.mark.parametrize(
    ("delimiter", "line_end"), [(",", "\n"), (";", "\r\n"), ("\t", "\r"), ("|", "\n")]
)
@pytest.mark.parametrize(
    ("text", "lines"),
    [
        (PLAIN, [2, 3]),
        (PLAIN.rstrip(), [2, 3]),
        (PLAIN + "\x1a", [2, 3]),
        ("sep=,\n" + PLAIN, [3, 4]),
        ("Reef survey,,\nSize,in cm,\n,,\n" + PLAIN, [5, 6]),
        ('Survey of "the reef"\n' + PLAIN, [3, 4]),
        ('# tags, "sizes, notes, and more\n' + PLAIN, [3, 4]),
        ('#,"x, y",colony,size\n1,x,A,1.5\n2,x,B,20\n', [2, 3]),
        ("\ncolony,size\n\nA,1.5\n , \nB,20\n\n,\n", [4, 6]),
        (",colony,,size,\n,A,,1.5,\n,B,,20,\n", [2, 3]),
        ("colony,size\nA,1.5,\nB,20,,\n", [2, 3]),
        ("colony,size,\nA,1.5\nB,20\n", [2, 3]),
        ("colony,size,,\nA,1.5,,a side note\nB,20,,\n", [2, 3]),
        ('"","colony","size"\n"1","A",1.5\n"2","B",20\n', [2, 3]),
        ('colony,note,size\nA,"two\n\nlines, ""x""",1.5\nB,5" wide,20\n', [2, 5]),
        ('colony, note, size\n "A", "a, b", 1.5\nB, , 20\n', [2, 3]),
    ],
)
def test_files_as_saved(read, text, lines, delimiter, line_end):
    table = read(text.replace(",", delimiter).replace("\n", line_end))
    assert table.text("colony").tolist() == ["A", "B"]
    assert table.numbers("size").tolist() == [1.5, 20]
    assert table.lines.tolist() == lines


@settings(max_examples=40)
@given(
    rows=st.lists(st.lists(st.text('ab,;"\t é', max_size=5), min_size=2, max_size=2), min_size=1),
    delimiter=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_whatever_the_csv_module_writes_comes_back(read, rows, delimiter, quoting):
    file = io.StringIO()
    writer = csv.writer(file, delimiter=delimiter, quoting=quoting)
    writer.writerows([["left", "tag", "right"], *([left, "T", right] for left, right in rows)])
    table = read(file.getvalue(), ["left", "right"])
    assert table.text("left").tolist() == [left.strip() for left, _ in rows]
    assert table.text("right").tolist() == [right.strip() for _, right in rows]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", ["Récif côté ²", "São Tomé – ação", "Größe", "“Île” 35‰"])
def test_encodings(read, encoding, name):
    assert read(f"colony,size\n{name},1\n".encode(encoding)).text("colony").tolist() == [name]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("mac-roman", "Récif"),
        ("cp1251", "Коралловый риф"),
        ("cp932", "ミドリイシ"),
        ("gb18030", "鹿角珊瑚"),
        ("utf-16-le", "A"),
        ("utf-32", "A"),
    ],
)
def test_other_encodings_are_refused_and_not_garbled(read, encoding, name):
    with pytest.raises(InputError, match=r"UTF-8, UTF-16 or Windows.*CSV UTF-8"):
        read(f"colony,size\n{name},1\n".encode(encoding))


@pytest.mark.parametrize(
    "end",
    [
        *("B,2,x", "\n,,\n\nB,2,x\n\n", '"B","2","a, ""b"""\n', ' "B", 2, x\n', 'B,2,5" wide\n'),
        *('B,2,"two\nlines"\nC,3,x\n', "B,2\n", "B,2,5,x\n", "B,2,x,\n", "\xa0B\t,2,"),
        *('B,2,"x', 'B,2,"x\n', 'B,2,"\nC,3,"\n', "Total,2,\n"),
    ],
)
def test_a_long_file_ends_as_a_short_one(read, end):
    def outcome(above):
        try:
            table = read("Title\ncolony,size,note\n" + "A,1,x\n" * above + end, optional=["note"])
        except InputError as error:
            return int(error.place.split()[-1]) - above, error.cause[:30]
        cells = [table.text(role)[above:].tolist() for role in ("colony", "size", "note")]
        return (table.lines[above:] - above).tolist(), cells

    assert outcome(600) == outcome(3)


def test_a_lone_column_keeps_its_decimal_commas(read):
    assert read("size\n12,5\n3,25\n", ["size"]).numbers("size").tolist() == [12.5, 3.25]


def test_numbered_rows_under_a_lone_header_are_not_decimals(read):
    with pytest.raises(InputError, match="line 2: the row has 2 fields"):
        read("size\n1,15\n2,4\n", ["size"])


def test_a_name_that_recurs_is_not_a_summary(read):
    assert len(read("colony,size\nmean,1\nmean,2\n")) == 2


def zipped(member):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(member), PLAIN)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "reef.csv: the file is empty"),
        ("\ufeff \n,,\n", "reef.csv: the file is empty"),
        ("colony,size\n\n", "a header but no rows"),
        (PLAIN + "C,3\n", "line 4: the row has 2 fields but the header has 3"),
        (PLAIN + "C,3,5,z\nD\n", "line 4: the row has 4 fields.*also line 5"),
        ("colony,size,note\nA,1,\nB,2,5,\n", "line 3: the row has 4 fields"),
        ("colony,size,\nA,1\nB,2,5\n", "line 3: the row has 3 fields"),
        ("colony,size\n1,A,1\n2,B,2\n", "line 2: the row has 3 fields"),
        ('colony,size\nA,1\n"B,2\nC,3\n', "line 3: a quote .* is not closed"),
        ('colony,size\n"Big" one,1\n', "line 2: a quote .* is not closed"),
        ('colony,size\nA,"1', "line 2: a quote .* is not closed"),
        ('colony,size\n"A,1\n"B",2\n', "line 2: a quote .* is not closed"),
        ('colony,size\n"A,1\n' + "B,2\n" * 50_000, "line 2: a quote .* is not closed"),
        ('colony,size,note\nA,1,"\nB,2,"\nC,3,\n', "line 2: a quote .* down to line 3"),
        ("A,1\ncolony,size\nB,2\n", "line 1: this row looks like data.*line 2"),
        (PLAIN + "\nTotal,21.5,\n", "line 5: the row 'Total' looks like a summary"),
        ("colony size note\nA 1 x\n", "not only spaces"),
        (PLAIN + "C,3\0,z\n", "is damaged"),
        ("colony,size\nCôte,1\n".encode() + "Côte,2\n".encode("cp1252"), "line 2: .* mixes"),
        (PLAIN.encode("utf-16")[:-1], "is damaged"),
        (zipped("xl/workbook.xml")[:60], "damaged or cut off"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "workbook is damaged"),
        (zipped("reef.csv"), "a zip archive"),
        (gzip.compress(PLAIN.encode(), mtime=0), "If it is compressed"),
        (pd.DataFrame({"size": [1]}).to_parquet()[:-9], "Parquet file is damaged"),
        (b"\x89PNG\r\n\x1a\n\0", "not a table"),
        ("<!DOCTYPE html>\n<html>", "a web page"),
        (bytes(range(256)), "not a table"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_an_unreadable_file_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"gone\.csv: the file cannot be read"):
        read_table(Source(tmp_path / "gone.csv", "gone.csv", "census.files"), required=["size"])


def test_a_huge_file_is_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "LARGEST_FILE_BYTES", 10)
    with pytest.raises(InputError, match="larger than the limit"):
        read(PLAIN)


def test_damage_never_gives_a_traceback(read):
    whole = 'Title\ncolony,date,size,note\nA,14/06/2018,1.5,"a, é"\nB,2018-06,"1,234.5",\n'.encode()
    rng = random.Random(1)
    for _ in range(100):
        damaged = bytearray(whole)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(damaged))
            noise = rng.choices(b'",;\t\r\n .-/09e\x00\xff\xe9', k=rng.randint(0, 3))
            damaged[at : at + rng.randint(0, 3)] = noise
        with contextlib.suppress(InputError):
            table = read(bytes(damaged), ["size", "date"])
            table.numbers("size")
            table.dates("date")


def test_the_ragged_rows_of_a_published_file_are_named(read, shared):
    content = (shared / "data/precoda-2018/growth-Dec2011-Aug2012.txt").read_bytes()
    with pytest.raises(RowsError, match=r"line 22: .* lines 23, 24, 25\.") as caught:
        read(content, ["x", "y", "survival"])
    expected = dict.fromkeys([22, 23, 24, 25], "the row has 6 fields but the header has 5.")
    assert caught.value.causes == expected
