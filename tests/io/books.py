"""Workbooks for tests, in each format, from rows of Python values."""

import datetime
import io
import zipfile
from dataclasses import dataclass
from xml.sax.saxutils import escape, quoteattr

import openpyxl
import xlwt

from coralcast.io.sources import Source
from coralcast.io.tables import read_table

FORMATS = ("xlsx", "xls", "ods")
ERRORS = ("#DIV/0!", "#REF!", "#N/A")

_ODS_TYPE = "application/vnd.oasis.opendocument.spreadsheet"
_ODS_SPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for name in ("office", "table", "text", "manifest")
)


@dataclass(frozen=True)
class Merged:
    value: object
    rows: int = 1
    columns: int = 1


def read(path, required=("colony", "size"), optional=(), **settings):
    source = Source(path, path.name, "census.files", **settings)
    return read_table(source, required=required, optional=optional)


def save(path, sheets):
    """`sheets` are rows, or names with rows. None is an empty cell."""
    named = sheets if isinstance(sheets, dict) else {"Data": sheets}
    {".xlsx": _save_xlsx, ".xls": _save_xls, ".ods": _save_ods}[path.suffix](path, named)
    return path


def parts(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def _cells(rows):
    """Each value, after its top, bottom, left and right."""
    for top, row in enumerate(rows):
        for left, value in enumerate(row):
            cell = value if isinstance(value, Merged) else Merged(value)
            if cell.value is not None:
                yield top, top + cell.rows - 1, left, left + cell.columns - 1, cell.value


def _save_xlsx(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for top, bottom, left, right, value in _cells(rows):
            sheet.cell(top + 1, left + 1, value)
            if (top, left) != (bottom, right):
                sheet.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(path)


def _save_xls(path, sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for top, bottom, left, right, value in _cells(rows):
            shown = "DD/MM/YYYY" if isinstance(value, datetime.date) else "General"
            style = xlwt.easyxf(num_format_str=shown)
            if value in ERRORS:
                sheet.row(top).set_cell_error(left, value.replace("#N/A", "#N/A!"))
            elif (top, left) != (bottom, right):
                sheet.write_merge(top, bottom, left, right, value, style)
            else:
                sheet.write(top, left, value, style)
    book.save(path)


def _save_ods(path, sheets):
    tables = "".join(
        f"<table:table table:name={quoteattr(name)}>{''.join(map(_ods_row, rows))}</table:table>"
        for name, rows in sheets.items()
    )
    members = {
        "mimetype": _ODS_TYPE,
        "META-INF/manifest.xml": f"<manifest:manifest {_ODS_SPACES}/>",
        "content.xml": f"<office:document-content {_ODS_SPACES}><office:body><office:spreadsheet>"
        f"{tables}</office:spreadsheet></office:body></office:document-content>",
    }
    path.write_bytes(zipped(members))


def _ods_row(row):
    return f"<table:table-row>{''.join(map(_ods_cell, row or [None]))}</table:table-row>"


def _ods_cell(value):
    """As LibreOffice writes it."""
    if value is None:
        return "<table:table-cell/>"
    span = ""
    if isinstance(value, Merged):
        span = f'table:number-rows-spanned="{value.rows}" '
        span += f'table:number-columns-spanned="{value.columns}"'
        value = value.value
    if value in ERRORS:
        kind = 'table:formula="of:=A1" office:value-type="string" office:string-value=""'
    elif isinstance(value, str):
        kind = 'office:value-type="string"'
    elif isinstance(value, datetime.date):
        kind = f'office:value-type="date" office:date-value="{value}"'
    else:
        kind = f'office:value-type="float" office:value="{value}"'
    shown = escape(str(value))
    return f"<table:table-cell {span} {kind}><text:p>{shown}</text:p></table:table-cell>"
