"""What the covariates do to each rate, and to λ."""

from collections.abc import Iterator

import pandas as pd

from coralcast.names import slug
from coralcast.report.colours import GREY, INK, Look, environment_looks, series_looks
from coralcast.report.figures.chart import (
    Areas,
    Axis,
    Chart,
    Log,
    Names,
    Panel,
    Percent,
    about_limits,
)
from coralcast.report.figures.growth_rates import LAMBDA, common_axis, estimates
from coralcast.report.tables import Results, split
from coralcast.report.wording import rate_name, scale_of

_OF_SIZE_ALONE = ["intercept", "size", "size_squared"]
# More bands than these would hide each other.
_MOST_BANDS = 3


def terms(results: Results) -> Iterator[Chart]:
    every = results.where("effects")
    every = every[~every["term"].isin(_OF_SIZE_ALONE)]
    for group, of_group in split(every, "group"):
        for rate, rows in split(of_group, "rate"):
            rows = rows.assign(row=rows["term"], series="", value=rows["estimate"])
            x = common_axis(f"Effect on {scale_of(rate)}", rows, 0, ticks=4)
            panel = estimates(rows, list(rows["row"]), {"": Look(INK, "", "o")}, x, 0)
            panel.y = Names(names=list(rows["row"]), characters=22)
            caption = "A level's effect is against the reference, and a number's is for each unit."
            caption += about_limits(rows, "Bars")
            if rows["term"].str.startswith("size:").any():
                caption += " Beside its product with size, an effect is that at a size of zero."
            name, title = f"effects-{rate}-{slug(group)}", f"Effects on {rate_name(rate)}: {group}"
            yield Chart(name, "effects", title, caption, [panel])


def rates(results: Results) -> Iterator[Chart]:
    measure = results.measure
    axes = {
        "survival": Percent("Survival over a year", (0, 1.02)),
        "growth": Log(f"{measure.name.capitalize()} next year ÷ now"),
    }
    keys = ["group", "covariate", "rate"]
    for labels, own in results.where("rates_by_covariate").groupby(keys, sort=False):
        group, covariate, rate = map(str, labels)
        ratios = own[["value", "lower", "upper"]] ** (measure.power if rate == "growth" else 1)
        rows, looks = own.assign(**ratios), series_looks(own["level"])
        limits = ("lower", "upper") if len(looks) <= _MOST_BANDS else ()
        panel = Panel(Areas(measure.label(), measure=measure), axes[rate])
        panel.curves(rows, "level", looks, "area_cm2", "value", limits)
        caption = f"The fitted {rate} in normal years, in the long run."
        if rate == "growth":
            panel.level(1)
            caption += " Below the dashed line the typical survivor shrinks."
        caption += about_limits(rows, "Bands") if limits else ""
        title = f"{rate.capitalize()} by {covariate}: {group}"
        yield Chart(
            f"{rate}-by-{slug(f'{covariate}/{group}')}", "by_covariate", title, caption, [panel]
        )


def growth_rates(results: Results) -> Iterator[Chart]:
    every = results.where("lambda_by_covariate")
    for labels, rows in every.groupby(["group", "covariate"], sort=False):
        (group, covariate), looks = map(str, labels), environment_looks(rows["environment"])
        values = pd.to_numeric(rows["level"], errors="coerce")
        is_category = results.where("effects", group=group)["term"].str.contains(
            f"{covariate}[", regex=False
        )
        if is_category.any() or values.isna().any():
            rows = rows.assign(row=rows["level"], series=rows["environment"], value=rows["lambda"])
            x = common_axis(LAMBDA, rows, 1)
            panel, marks = estimates(rows, list(rows["row"].unique()), looks, x, 1), "Bars"
        else:
            panel, marks = Panel(Axis(covariate), Axis(LAMBDA)), "Bands"
            limits = ("lower", "upper")
            panel.curves(rows.assign(at=values), "environment", looks, "at", "lambda", limits)
            panel.level(1, Look(GREY, "--"))
        caption = f"λ if every colony had that {covariate}. The dashed line is no change."
        if about := about_limits(rows, marks):
            caption += f"{about} They share much of their doubt, so judge by the differences."
        name = f"lambda-by-{slug(f'{covariate}/{group}')}"
        yield Chart(name, "lambda_by_covariate", f"λ by {covariate}: {group}", caption, [panel])
