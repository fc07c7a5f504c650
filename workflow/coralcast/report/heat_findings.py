"""What the study found of heat, in plain sentences."""

from collections.abc import Iterator, Sequence

from coralcast.climate.scenarios import OBSERVED, year_spans
from coralcast.report.blocks import Statement
from coralcast.report.heat_section import onset_in_words
from coralcast.report.tables import WITHIN_THE_DATA, Results, Row, estimate, split
from coralcast.report.wording import counted, number, percent


def heat_findings(results: Results) -> Iterator[Statement]:
    points = []
    for scenario, own in split(results.where("stress_probability"), "scenario"):
        last = own[own["basis"].isin(WITHIN_THE_DATA)].to_dict("records")[-1]
        chance = estimate(last, "probability").in_words(percent)
        onset = onset_in_words(results, scenario)
        points.append(f"Under {scenario}, the chance in {last['year']} is {chance}.{onset}")
    if observed := results.rows("dhw", scenario=OBSERVED):
        points.append(_observed_heat(results, observed))
    if points and (climate := results.settings.climate):
        text = f"A stress year reaches {number(climate.stress_dhw)} degree heating weeks."
        if climate.probability:
            text = "The chances of a stress year are given, not fitted."
        yield Statement(text, points, "Heat")


def _observed_heat(results: Results, years: Sequence[Row]) -> str:
    assert results.settings.climate is not None
    hot = sum(row["dhw_max"] >= results.settings.climate.stress_dhw for row in years)
    hottest = max(years, key=lambda row: row["dhw_max"])
    peak = f" The most was {number(hottest['dhw_max'])} in {hottest['year']}."
    return (
        f"Of {counted(len(years), 'observed year')} in {year_spans(row['year'] for row in years)}, "
        f"{hot or 'none'} had stress.{peak * (hottest['dhw_max'] > 0)}"
    )
