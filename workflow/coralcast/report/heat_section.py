"""The section on heat stress, from the chances back to the temperatures behind them."""

import calendar
from collections.abc import Iterator

import pandas as pd

from coralcast.report.blocks import Block, Cell, Figures, Fold, Paragraph, Table, folded_if_long
from coralcast.report.gallery import Gallery
from coralcast.report.tables import Results, Row, split
from coralcast.report.wording import number, p_value
from coralcast.study.site import Site

_SOURCES = {
    "own": "its own baseline years",
    "given": "the study",
    "observed": "the observations",
    "station": "NOAA's station",
}
_YEARS_TO_TRUST_AN_ONSET = 10


def heat(results: Results, overview: Gallery) -> Iterator[Block]:
    if pictures := overview.on("heat"):
        yield Figures(pictures)
    if results.names("stress_onset", "scenario"):
        yield _data(results)
        yield from _onset(results)
    if tests := list(_tests(results)):
        yield Fold("Tests of the trends, and of the scenarios", tests)
    if pictures := (*overview.on("observed"), *overview.on("temperatures")):
        yield Figures(pictures)
    yield from map(folded_if_long, intervals(results))
    if tables := list(origins(results)):
        yield Fold("Where the temperatures come from", tables)


def intervals(results: Results) -> Iterator[Table]:
    rows = results.rows("census_heat")
    places = [
        name for name in dict.fromkeys([*results.by, "site"]) if any(row[name] for row in rows)
    ]
    body: list[list[str | Cell]] = [
        [
            *(row[name] for name in places),
            f"{row['visit']} to {row['visit_next']}",
            row["environment"],
            Cell(number(row["transitions"])),
            Cell("not observed" if pd.isna(row["dhw_max"]) else number(row["dhw_max"])),
        ]
        for row in rows
    ]
    if body:
        headers = [
            *map(str.capitalize, places),
            "Interval",
            "Environment",
            "Transitions",
            "Largest DHW",
        ]
        yield Table("The heat that each interval of the census met", headers, body)


def origins(results: Results) -> Iterator[Table]:
    shifts = results.where("bias_correction").groupby("model")["shift_c"].mean().to_dict()
    baselines: list[list[str | Cell]] = [
        [
            row["model"],
            Cell(f"{row['mmm_c']:.2f}"),
            _SOURCES[row["source"]],
            calendar.month_name[row["warmest_month"]],
            *[Cell(_signed(shifts.get(row["model"])))] * bool(shifts),
        ]
        for row in results.rows("heat_baselines")
    ]
    if baselines:
        headers = ["Series", "MMM (°C)", "From", "Warmest month", *["Shift (°C)"] * bool(shifts)]
        yield Table("The maximum monthly mean, above which heat counts", headers, baselines)
    if cells := [_cell(row) for row in results.rows("sea_cells")]:
        headers = ["Run", "Span", "Sea cell", "Distance (km)", "Unit"]
        yield Table("What was taken from the NetCDF files", headers, cells)
    gaps = results.where("observed_gaps").sort_values("missing", ascending=False, kind="stable")
    body: list[list[str | Cell]] = [
        [
            row["first"],
            row["last"],
            Cell(number(row["missing"])),
            Cell(number(row["in_warm_season"])),
        ]
        for row in gaps.head(10).to_dict("records")
    ]
    if body:
        caption = f"The {'longest ' * (len(gaps) > len(body))}gaps in the observations"
        headers = ["From", "To", gaps["unit"].iloc[0].capitalize(), "In the warm season"]
        yield Table(caption, headers, body)


def onset_in_words(results: Results, scenario: str) -> str:
    """Empty unless stress comes to stay in some run."""
    runs = results.where("stress_onset", scenario=scenario)
    lasting = runs[runs["years"] >= _YEARS_TO_TRUST_AN_ONSET]
    if lasting.empty:
        return ""
    first, last = int(lasting["first_year"].min()), int(lasting["first_year"].max())
    when = f"from {first}" if first == last else f"from a year between {first} and {last}"
    models, every = lasting["model"].nunique(), runs["model"].nunique()
    return (
        f" Stress comes every year {when}" + f", in {models} of {every} models" * (every > 1) + "."
    )


def _signed(shift_c: float | None) -> str:
    return "" if shift_c is None else f"{shift_c:+.2f}".replace("-", "−")


def _cell(row: Row) -> list[str | Cell]:
    place, distance = "not stated", ""
    if pd.notna(row["distance_km"]):
        cell = Site(latitude=round(row["latitude"], 2), longitude=round(row["longitude"], 2))
        place = f"{cell}" + " (the nearest is land)" * row["nearest_is_land"]
        distance = f"{row['distance_km']:.0f}"
    run = " ".join(filter(None, (row["model"], row["scenario"], row["member"])))
    return [run, f"{row['first']} to {row['last']}", place, Cell(distance), row["unit"]]


def _data(results: Results) -> Table:
    body: list[list[str | Cell]] = [
        [
            row["scenario"],
            f"{row['first_year']}–{row['last_year']}",
            *(Cell(number(row[name])) for name in ("models", "years", "stress_years")),
        ]
        for row in results.rows("stress_model")
    ]
    headers = ["Scenario", "Span", "Models", "Model years", "Stress years"]
    return Table("The data behind the chances", headers, body)


def _onset(results: Results) -> Iterator[Block]:
    rows, scenarios = results.where("stress_onset"), results.names("stress_onset", "scenario")
    body: list[list[str | Cell]] = [
        [model, *(_onset_cell(own[own["scenario"] == scenario]) for scenario in scenarios)]
        for model, own in split(rows.sort_values("model", kind="stable"), "model")
    ]
    caption = (
        "The first year from which stress comes every year. An asterisk marks one so near the "
        f"series' end that it lasts under {_YEARS_TO_TRUST_AN_ONSET} years, which may be luck."
    )
    yield folded_if_long(Table(caption, ["Model", *scenarios], body))


def _onset_cell(members: pd.DataFrame) -> Cell:
    """That of the middle member."""
    if members.empty:
        return Cell("no run")
    ordered = members.sort_values("first_year", na_position="last", kind="stable")
    middle = ordered.iloc[len(members) // 2]
    remark = f"median of {len(members)} members" * (len(members) > 1)
    if pd.isna(middle["first_year"]):
        return Cell(f"not by {middle['last_year']}", remark)
    mark = "*" * bool(middle["years"] < _YEARS_TO_TRUST_AN_ONSET)
    return Cell(f"{middle['first_year']:.0f}{mark}", remark)


def _tests(results: Results) -> Iterator[Block]:
    terms: list[list[str | Cell]] = [
        [
            row["term"],
            *(Cell(number(row[name])) for name in ("chi_square", "df")),
            *(Cell(p_value(row[name])) for name in ("p", "adjusted_p")),
        ]
        for row in results.rows("stress_tests")
    ]
    if terms:
        r2 = number(results.rows("stress_model")[0]["nagelkerke_r2"])
        yield Paragraph(
            f"The trends have a Nagelkerke r² of {r2}. The first p takes every year to be "
            "independent, as papers do. The adjusted one allows for hot years coming in runs."
        )
        headers = ["Term", "χ²", "Degrees of freedom", "p", "Adjusted p"]
        yield Table("Likelihood-ratio tests", headers, terms)
    pairs: list[list[str | Cell]] = [
        [
            f"{row['scenario']} − {row['reference']}",
            str(row["year"]),
            Cell(_signed(row["difference"])),
            Cell(p_value(row["tukey_p"])),
        ]
        for row in results.rows("stress_contrasts")
    ]
    if pairs:
        caption = "Differences in the chance of stress, with Tukey's p"
        yield Table(caption, ["Scenarios", "Year", "Difference", "p"], pairs)
