"""The ways in which people save a table. Each takes its rows and gives the study's `files`."""

from datetime import date

import numpy as np
import pandas as pd


def _dates(rows, spell):
    return rows.map(lambda cell: spell(cell) if isinstance(cell, date) else cell)


def _text(suffix=".csv", change=lambda rows: rows, above="", encoding="utf-8", **options):
    def save(rows, folder):
        path = folder / f"census{suffix}"
        path.write_bytes((above + change(rows).to_csv(index=False, **options)).encode(encoding))
        return str(path)

    return save


def _spelled(spell):
    return _text(change=lambda rows: _dates(rows, spell))


def _with_gaps(rows):
    spread = rows.set_axis(np.arange(len(rows)) * 3 // 2).astype(object)
    spread = spread.reindex(range(spread.index[-1] + 4))
    spread.insert(1, "", None)
    return spread


def _carelessly(rows):
    """Every seventh row is in capitals, with stray spaces, and so are the headers."""
    rows = rows.copy()
    for name in rows.columns:
        if name in ("taxon", "site", "Class", "Action") or name.startswith("fate"):
            rows.loc[::7, name] = " " + rows.loc[::7, name].str.upper() + "  "
    return rows.rename(columns=lambda header: f" {header.upper()} ")


def _workbook(rows, folder):
    with pd.ExcelWriter(folder / "census.xlsx") as book:
        pd.DataFrame({"About": ["A simulated census"]}).to_excel(book, sheet_name="Notes")
        rows.to_excel(book, sheet_name="Corals", index=False, startrow=2, startcol=1)
        book.sheets["Corals"]["A1"] = "A simulated census"
    return {"path": str(folder / "census.xlsx"), "sheet": "Corals"}


def _parts(rows):
    by = rows["date"].map(lambda day: day.year) if "date" in rows else rows["site"]
    return rows.groupby(by)


def _sheets(rows, folder):
    with pd.ExcelWriter(folder / "census.xlsx") as book:
        for name, part in _parts(rows):
            part.to_excel(book, sheet_name=str(name), index=False)
    return {"path": str(folder / "census.xlsx"), "sheet": "*"}


def _captured(rows, folder):
    for site, part in rows.groupby("site"):
        part.drop(columns="site").to_csv(folder / f"survey_{site}.csv", index=False)
    return str(folder / "survey_{site}.csv")


def _parquet(rows, folder):
    rows.to_parquet(folder / "census.parquet")
    return str(folder / "census.parquet")


WAYS = {
    "csv": _text(),
    "tsv": _text(".tsv", sep="\t"),
    "semicolons and decimal commas": _text(sep=";", decimal=","),
    "windows": _text(encoding="cp1252", lineterminator="\r\n"),
    "byte order mark": _text(encoding="utf-8-sig"),
    "utf-16": _text(".txt", sep="\t", encoding="utf-16"),
    "carriage returns": _text(lineterminator="\r"),
    "title": _text(above="A simulated census\n\n"),
    "empty rows and columns": _text(change=_with_gaps),
    "case and spaces": _text(change=_carelessly),
    "NA": _text(na_rep="NA"),
    "#N/A": _text(na_rep="#N/A"),
    "day first": _spelled(lambda day: f"{day:%d/%m/%Y}"),
    "month first": _spelled(lambda day: f"{day.month}/{day.day}/{day:%y}"),
    "month names": _spelled(lambda day: f"{day:%d-%b-%y}"),
    "excel serials": _spelled(lambda day: (day - date(1899, 12, 30)).days),
    "workbook": _workbook,
    "a sheet a year": _sheets,
    "a file a site": _captured,
    "parquet": _parquet,
}
