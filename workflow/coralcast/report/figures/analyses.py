"""The optional analyses: hindcasts, checks of the rates, acidification and size signatures."""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from coralcast.intervals import HALF_CHI_SQUARE
from coralcast.names import slug
from coralcast.report.colours import ALL_ENVIRONMENTS, GREY, INK, PALE_GREY, Look, series_looks
from coralcast.report.figures.chart import (
    DOTTED,
    Areas,
    Axis,
    Chart,
    Log,
    Names,
    Panel,
    Percent,
    Whole,
    side_by_side,
)
from coralcast.report.tables import Results, measure_name, split
from coralcast.report.wording import counted, parameter_name, wrapped

_BLUE, _ORANGE = Look("#0072b2", "-", "o"), Look("#d55e00", "-", "o")
_RATES = {
    "survival": "Survival",
    "growth": "Growth (log ratio)",
    "fission": "Fission",
    "pieces": "Pieces",
    "piece_size": "All pieces (log ratio)",
    "recruitment": "Recruits",
}
_FEWEST_FOR_A_MEAN = 20
_MOST_MEANS = 6
_MOST_PARAMETERS = 12
_MOST_CENSUS_YEARS = 8
_CO2 = Axis("CO₂ (ppm)", most_ticks=5)
_OUTCOMES_OF_CO2 = {
    "lambda": (Axis("λ"), "Growth rate", "λ of a closed population, which shrinks below the line."),
    "cover": (
        Log("Cover ÷ today's"),
        "Cover",
        "Where an open population settles with a constant supply of recruits, against today's.",
    ),
    "mean_threshold": (
        Log("Dislodgement threshold"),
        "Dislodgement threshold",
        "The mean year's. The lower it is, the more colonies are torn off.",
    ),
}

_chart_of_own_scales = partial(Chart, row_inches=1.5, shared=False)


def hindcasts(results: Results) -> Iterator[Chart]:
    for group, starts in split(results.where("hindcast"), "group"):
        # Each stands at its end, so that an interval of seven years does not pass for one.
        ends = results.where("transitions", group=group).groupby("year")["year_next"].median()
        rows = starts.assign(year=starts["year"].map(ends.round()).fillna(starts["year"] + 1))
        x = Whole("Year", (rows["year"].min() - 0.6, rows["year"].max() + 0.6), 3)
        panels = [_hindcast(results, x, name, own) for name, own in split(rows, "measure")]
        caption = (
            "At the end of each interval that was left out. Bars are 95% intervals, and the "
            f"typical {results.measure.name} is the survivors' geometric mean."
        )
        name, title = f"hindcast-{slug(group)}", f"Hindcast: {group}"
        yield _chart_of_own_scales(name, "hindcast", title, caption, panels)


def _hindcast(results: Results, x: Axis, name: str, rows: pd.DataFrame) -> Panel:
    title, measure = measure_name(results, name), results.measure
    if name == "mean_size":
        columns = ["predicted", "observed", "no_change", "lower", "upper"]
        rows = rows.assign(**{column: measure.size(rows[column]) for column in columns})
        title = measure.label("Typical {}")
    return _predictions(Panel(x, Axis("", (0, None), 4), title), rows, "year")


def hindcast_sizes(results: Results) -> Iterator[Chart]:
    label = results.measure.label("{} above")
    for group, rows in split(results.where("hindcast_sizes"), "group"):
        year = rows["year"].max()
        last = rows[rows["year"] == year]
        x = Names(label, names=list(last["from_cm2"]), written=results.measure.number)
        panel = _predictions(Panel(x, Axis("Survivors", (0, None))), last, "from_cm2")
        caption = "In classes that held as many colonies each at the start. Bars are 95% intervals."
        name, title = f"hindcast-sizes-{slug(group)}", f"Sizes after {year}: {group}"
        yield Chart(name, "hindcast_sizes", title, caption, [panel], row_inches=1.9)


def _predictions(panel: Panel, rows: pd.DataFrame, x: str) -> Panel:
    predicted, observed = _BLUE.named("predicted"), Look(_ORANGE.colour, "", "D", "observed")
    panel.intervals(rows[x], rows, predicted, alpha=0.35, lw=4)
    panel.points(rows[x], rows["predicted"], predicted, ms=3.5, clip_on=False)
    panel.points(rows[x], rows["observed"], observed, ms=3.5, clip_on=False)
    panel.points(rows[x], rows["no_change"], Look(INK, "", "_", "no change"), ms=9, clip_on=False)
    return panel


def rate_checks(results: Results) -> Iterator[Chart]:
    """Each rate's calibration, and its residuals."""
    for group, rows in split(results.where("calibration"), "group"):
        panels = []
        for rate, own in split(rows, "rate"):
            panel = Panel(
                Axis("Predicted", most_ticks=4), Axis("Observed", most_ticks=4), _RATES[rate]
            )
            panel.intervals(own["predicted"], own, Look(PALE_GREY), lw=3)
            panel.points(own["predicted"], own["observed"], _ORANGE, ms=3.5, zorder=2.1)
            panel.add("diagonal", Look(GREY), {"x": own["predicted"]}, guide=True)
            panels.append(panel)
        caption = (
            "Each dot is the mean of colonies with like predictions, or one interval's recruits. "
            "The model puts it on its bar 19 times in 20."
        )
        name, title = f"calibration-{slug(group)}", f"Calibration: {group}"
        yield _chart_of_own_scales(name, "rate_checks", title, caption, panels)

        residuals = split(results.where("residuals", group=group), "rate")
        panels = [_residuals(results, rate, own) for rate, own in residuals]
        caption = "The normal score of what was seen among its replays. "
        caption += "The solid line is their mean."
        name, title = f"rate-residuals-{slug(group)}", f"Residuals: {group}"
        yield _chart_of_own_scales(name, "rate_checks", title, caption, panels)


def _residuals(results: Results, rate: str, rows: pd.DataFrame) -> Panel:
    y, title = Axis("Residual", (-3.6, 3.6), 4), _RATES[rate].partition(" (")[0]
    if rate == "recruitment":
        span = rows["year"].min() - 1, rows["year"].max() + 1
        panel = Panel(Whole("Interval's first year", span, 3), y, title)
        panel.observations(rows["year"], rows["residual"], _BLUE)
    else:
        x = Areas(results.measure.label(), most_ticks=3, measure=results.measure)
        panel, rows = Panel(x, y, title), rows.sort_values("area_cm2", kind="stable")
        panel.observations(rows["area_cm2"], rows["residual"], _BLUE)
        if (bins := min(len(rows) // _FEWEST_FOR_A_MEAN, _MOST_MEANS)) > 1:
            logs = rows[["residual"]].assign(size=np.log(rows["area_cm2"]))
            means = logs.groupby(np.arange(len(rows)) * bins // len(rows)).mean()
            panel.line(np.exp(means["size"]), means["residual"], _ORANGE)
    panel.level(0)
    return panel


def growth_residuals(results: Results) -> Iterator[Chart]:
    x = Areas(results.measure.label("{} now"), measure=results.measure)
    for group, rows in split(results.where("growth_residuals"), "group"):
        panel = Panel(x, Axis("Residual of growth"))
        panel.observations(rows["area_cm2"], rows["residual"], _BLUE)
        panel.level(0)
        caption = (
            "A year's growth less a line that is fitted to each environment, on the model's scale. "
            "A bend says that a line does not suit it."
        )
        yield Chart(
            f"residuals-{slug(group)}", "residuals", f"Residuals: {group}", caption, [panel]
        )

        panel = Panel(Axis("Normal score"), Axis("Residual of growth"))
        panel.diagonal(rows["normal_score"].agg(["min", "max"]), rows["residual"].std())
        panel.observations(rows["normal_score"], rows["residual"], _BLUE)
        caption = "The same residuals in order. Normal ones would lie along the line."
        yield Chart(
            f"normality-{slug(group)}", "residuals", f"Normality: {group}", caption, [panel]
        )


def box_cox(results: Results) -> Iterator[Chart]:
    x = Axis(f"Power of {results.words.size} (0 is the logarithm)")
    for group, rows in split(results.where("box_cox"), "group"):
        panel = Panel(x, Axis("Log-likelihood"))
        panel.line(rows["power"], rows["log_likelihood"], ALL_ENVIRONMENTS)
        panel.level(rows["log_likelihood"].max() - HALF_CHI_SQUARE)
        (used,) = results.rows("transforms", group=group, transform="used")
        panel.upright(used["power"], DOTTED)
        caption = (
            "How well growth is a line with normal residuals on each power. Those above the dashed "
            "line fit about as well as the best, and the model uses the one at the dotted line."
        )
        yield Chart(f"box-cox-{slug(group)}", "residuals", f"Box-Cox: {group}", caption, [panel])


def perturbations(results: Results) -> Iterator[Chart]:
    """The parameters that matter most, to λ and to the mean stable size."""
    effects = {"lambda_change": "λ", "mean_size_change": "the mean stable size"}
    every = results.where("perturbation").groupby(["group", "environment"], sort=False)
    for ((group, environment), rows), (column, effect) in product(every, effects.items()):
        changes = rows.pivot(index=["rate", "term"], columns="change", values=column).fillna(0)
        order = np.argsort(-changes.abs().max(axis=1).to_numpy(), kind="stable")
        shown = changes.iloc[order[:_MOST_PARAMETERS]]
        names = [parameter_name(*each) for each in shown.index]
        panel = Panel(
            Percent(f"Change in {effect}", most_ticks=3), Names(names=names, characters=20)
        )
        looks = series_looks(f"{change:+.0%}".replace("-", "−") for change in shown.columns)
        for change, (label, shift) in zip(shown, side_by_side(looks, 0.72).items(), strict=True):
            panel.bars(shown[change], names, looks[label], shift=shift, height=0.34)
        panel.upright(0, Look(GREY))
        caption = "Each parameter is moved by 1% of its value, with all the others as they are."
        if len(shown) < len(changes):
            caption += f" These are the {len(shown)} that matter most."
        name = f"{column}-{slug(str(group))}-{slug(str(environment))}".replace("_", "-")
        title = f"Effect on {effect}: {group}, {environment}"
        yield Chart(name, "perturbation", title, caption, [panel])


def acidification(results: Results) -> Iterator[Chart]:
    """Calcification against CO₂; and each group's λ, cover and hold on the reef."""
    if (every := results.where("acidification")).empty:
        return
    looks, once = series_looks(every["response"]), every.drop_duplicates(["response", "co2_ppm"])
    panel = Panel(_CO2, Percent("Calcification, against today's"))
    panel.curves(once, "response", looks, "co2_ppm", "calcification", markers=True)
    caption = "Three published responses" if len(looks) == 3 else "The response"
    caption += " to aragonite saturation and temperature."
    yield Chart("calcification", "acidification", "Calcification", caption, [panel])

    for (group, rows), column in product(split(every, "group"), _OUTCOMES_OF_CO2):
        if rows[column].isna().all():
            continue
        (y, title, caption), cases = (
            _OUTCOMES_OF_CO2[column],
            rows.groupby(["substrate", "gives_up"]),
        )
        limits = [name for end in ("most", "least") if (name := f"{column}_{end}_storms") in rows]
        panels, several = [], len(cases) > 1
        for (substrate, gives_up), own in cases:
            panel = Panel(_CO2, y, f"Less {gives_up},\nsubstrate {substrate}" if several else "")
            panel.curves(own, "response", looks, "co2_ppm", column, limits, markers=True)
            if column != "mean_threshold":
                panel.level(1)
            panels.append(panel)
        if several:
            caption += " Bands span the range of stronger storms. Each row has its own scale."
        name, title = f"acidification-{column}-{slug(group)}".replace("_", "-"), f"{title}: {group}"
        yield Chart(
            name, "acidification", title, caption, panels, row_inches=1.6 if several else 2.3
        )


def rate_responses(results: Results) -> Iterator[Chart]:
    """How λ and the mean size answer to a change in each rate."""
    label = "Mean {}" if results.measure.power == 1 else "{} at the mean area"
    mean_size = Areas(results.measure.label(label), measure=results.measure)
    for group, rows in split(results.where("rate_response"), "group"):
        looks, targets = series_looks(rows["rate"]), results.where("target_changes", group=group)
        growth = Panel(Axis("Multiplier on the rate"), Axis("λ (per year)"))
        sizes, stem = Panel(growth.x, mean_size), slug(group)
        for panel, column in ((growth, "lambda"), (sizes, "mean_cm2")):
            panel.curves(rows, "rate", looks, "multiplier", column)
            for rate, own in split(targets[targets["reached"]], "rate"):
                panel.points(own["multiplier"], own[column], looks[rate], ms=5)
        growth.level(targets["target"].iloc[0])
        caption = "Each rate is changed alone. The dashed line is the target, and points reach it."
        yield Chart(f"response-{stem}", "signatures", f"λ by rate: {group}", caption, [growth])
        caption = "The mean of the stable sizes, with the same changes."
        title = f"Mean size by rate: {group}"
        yield Chart(f"size-response-{stem}", "signatures", title, caption, [sizes])

        panel = Panel(Whole("Years since the change"), mean_size)
        panel.curves(
            results.where("signature_means", group=group), "rate", looks, "year", "mean_cm2"
        )
        caption = "From the stable sizes, after each rate is changed to give the target, "
        caption += "or its nearest."
        yield Chart(f"means-{stem}", "signatures", f"Mean size: {group}", caption, [panel])


def size_signatures(results: Results) -> Iterator[Chart]:
    """The size classes after each rate's change, and those that the census found."""
    for group, rows in split(results.where("signature_sizes"), "group"):
        starts = "; ".join(map(results.measure.number, rows["from_cm2"].unique()))
        about = (
            f" The five classes of {results.measure.name} start at {starts} {results.measure.unit}."
        )
        modelled, counted = rows[rows["rate"] != "census"], rows[rows["rate"] == "census"]
        looks = series_looks(modelled["rate"])
        panels = [
            _size_classes(own, looks, "Stable" if when == "stable" else f"Year {when}")
            for when, own in split(modelled, "when")
        ]
        caption = "The share of colonies in each class, after each change." + about
        name, title = f"classes-{slug(group)}", f"Signatures: {group}"
        yield Chart(name, "signatures", title, caption, panels, row_inches=1.5)

        if years := list(split(counted, "when")):
            shown, looks = years[-_MOST_CENSUS_YEARS:], {"census": Look(GREY)}
            panels = [_size_classes(own, looks, year) for year, own in shown]
            caption = "The census's colonies in the same classes." + about
            if len(shown) < len(years):
                caption += f" These are its last {len(shown)} years."
            name, title = f"census-classes-{slug(group)}", f"The census's sizes: {group}"
            yield Chart(name, "signatures", title, caption, panels, row_inches=1.5)


def _size_classes(rows: pd.DataFrame, looks: Mapping[str, Look], title: str) -> Panel:
    panel = Panel(Whole("Size class"), Percent("Colonies", (0, 1), 3), title)
    shifts, width = side_by_side(looks, 0.8), 0.8 / len(looks)
    for rate, own in split(rows, "rate"):
        classes = np.arange(1, len(own) + 1)
        panel.bars(classes, own["share"], looks[rate], shift=shifts[rate], width=width)
    return panel


def survey_plan(results: Results) -> Iterator[Chart]:
    every, panels = results.where("survey_plan"), []
    every = every.assign(series=[counted(each, "colony", "colonies") for each in every["colonies"]])
    for group, rows in split(every, "group"):
        panels.append(Panel(Whole("Years of census"), Axis("Width of λ's interval", (0, None))))
        panels[-1].title = wrapped(group, 18)
        looks = series_looks(rows["series"])
        panels[-1].curves(
            rows.sort_values(["colonies", "years"]), "series", looks, "years", "width", markers=True
        )
    if panels:
        caption = (
            "The expected width of λ's 95% interval in the long run, for a census of that size."
        )
        yield Chart(
            "survey-plan", "survey_plan", "What a census would tell", caption, panels, abreast=4
        )
