"""Growth's residuals, the choice of a power, and the parameters that matter most."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from coralcast.names import slug
from coralcast.rates.box_cox import HALF_CHI_SQUARE
from coralcast.report import marks
from coralcast.report.canvas import Drawing, new_axes
from coralcast.report.looks import ALL_ENVIRONMENTS, GREY, Look, series_looks
from coralcast.report.parameter_names import parameter_name
from coralcast.report.tables import Results, split

_POINTS = Look("#0072b2", "", "o")
_MOST_PARAMETERS = 12
_EFFECTS = {"lambda_change": "λ", "mean_size_change": "the mean stable size"}


def residuals(results: Results) -> Iterator[Drawing]:
    for group, rows in split(results.where("growth_residuals"), "group"):
        axes = new_axes(
            results.words.with_unit(f"{results.words.size.capitalize()} now"), "Residual"
        )
        marks.dots(axes, np.log(rows["area_cm2"]), rows["residual"], _POINTS)
        marks.level(axes, 0)
        marks.log_axis(axes.xaxis)
        caption = (
            "A year's growth less a line that is fitted to each environment, on the model's scale. "
            "A bend says that a line does not suit it."
        )
        yield Drawing(axes, f"residuals-{slug(group)}", "residuals", f"Residuals: {group}", caption)

        axes, ends = new_axes("Normal score", "Residual"), rows["normal_score"].agg(["min", "max"])
        axes.plot(ends, ends * rows["residual"].std(), color=GREY, linewidth=0.8, label=marks.GUIDE)
        marks.dots(axes, rows["normal_score"], rows["residual"], _POINTS)
        caption = "The same residuals in order. Normal ones would lie along the line."
        yield Drawing(axes, f"normality-{slug(group)}", "residuals", f"Normality: {group}", caption)


def powers(results: Results) -> Iterator[Drawing]:
    for group, rows in split(results.where("box_cox"), "group"):
        axes = new_axes(f"Power of {results.words.size} (0 is the logarithm)", "Log-likelihood")
        marks.line(axes, rows["power"], rows["log_likelihood"], ALL_ENVIRONMENTS)
        marks.level(axes, rows["log_likelihood"].max() - HALF_CHI_SQUARE)
        (used,) = results.rows("transforms", group=group, transform="used")
        axes.axvline(used["power"], color=GREY, linewidth=0.9, linestyle=":")
        caption = (
            "How well growth is a line with normal residuals on each power. Those above the dashed "
            "line fit about as well as the best, and the model uses the one at the dotted line."
        )
        yield Drawing(axes, f"box-cox-{slug(group)}", "residuals", f"Box-Cox: {group}", caption)


def perturbations(results: Results) -> Iterator[Drawing]:
    for group, of_group in split(results.where("perturbation"), "group"):
        for environment, rows in split(of_group, "environment"):
            for column, effect in _EFFECTS.items():
                name = f"{column}-{slug(group)}-{slug(environment)}".replace("_", "-")
                title = f"Effect on {effect}: {group}, {environment}"
                yield _bars(rows, column, effect, name, title)


def _bars(rows: pd.DataFrame, column: str, effect: str, name: str, title: str) -> Drawing:
    changes = rows.pivot(index=["rate", "term"], columns="change", values=column).fillna(0)
    changes = changes.iloc[np.argsort(-changes.abs().max(axis=1).to_numpy(), kind="stable")]
    shown = changes.head(_MOST_PARAMETERS)
    axes = new_axes(f"Change in {effect}", height_inches=0.9 + 0.3 * len(shown))
    looks = series_looks(f"{change:+.0%}".replace("-", "−") for change in shown.columns)
    for offset, look, values in zip((-0.18, 0.18), looks.values(), shown.T.to_numpy(), strict=True):
        axes.barh(np.arange(len(shown)) + offset, values, 0.34, color=look.colour)
    axes.axvline(0, color=GREY, linewidth=0.8)
    marks.named_rows(axes, [parameter_name(*each) for each in shown.index], characters=20)
    marks.percent_axis(axes.xaxis, 3)
    caption = "Each parameter is moved by 1% of its value, with all the others as they are."
    caption += f" These are the {len(shown)} that matter most." * (len(shown) < len(changes))
    keys = {label: marks.bar_key(look) for label, look in looks.items()}
    return Drawing(axes, name, "perturbation", title, caption, keys)
