"""Survival and λ against heat."""

from collections.abc import Iterator

from coralcast.names import slug
from coralcast.report import marks
from coralcast.report.canvas import Drawing, new_axes
from coralcast.report.looks import ALL_ENVIRONMENTS, OBSERVATIONS
from coralcast.report.tables import Results, split

_HEAT = "Largest DHW of the year (°C-weeks)"


def responses(results: Results) -> Iterator[Drawing]:
    for group, rows in split(results.where("heat_response"), "group"):
        axes, seen = (
            new_axes(_HEAT, "Survival in a year"),
            results.where("heat_intervals", group=group),
        )
        marks.band(
            axes, rows["dhw"], rows["survival_lower"], rows["survival_upper"], ALL_ENVIRONMENTS
        )
        marks.line(axes, rows["dhw"], rows["survival"], ALL_ENVIRONMENTS)
        axes.plot(seen["dhw_max"], seen["survival"], "o", color=OBSERVATIONS.colour, markersize=4)
        marks.percent_axis(axes.yaxis)
        caption = "The line is for colonies of the census's sizes, and each dot is an interval."
        band = marks.about_limits(rows, "Bands")
        yield Drawing(
            axes, f"degrees-survival-{slug(group)}", "degrees", f"Survival: {group}", caption + band
        )

        axes = new_axes(_HEAT, "λ (per year)")
        marks.band(axes, rows["dhw"], rows["lower"], rows["upper"], ALL_ENVIRONMENTS)
        marks.line(axes, rows["dhw"], rows["lambda"], ALL_ENVIRONMENTS)
        marks.level(axes, 1)
        caption = "λ if every year were as hot."
        yield Drawing(
            axes, f"degrees-lambda-{slug(group)}", "degrees", f"λ: {group}", caption + band
        )
