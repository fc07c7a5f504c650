"""What each rate, and each parameter, adds to the difference in λ between stress and normal."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from coralcast.names import NORMAL, STRESS, slug
from coralcast.report import marks
from coralcast.report.canvas import Drawing, new_axes
from coralcast.report.looks import INK, environment_looks
from coralcast.report.parameter_names import parameter_name, rate_name
from coralcast.report.tables import Results, estimate, split
from coralcast.report.wording import difference

_LABEL_CHARACTERS = 22
_ROUNDING_ERROR = 1e-12


def by_rate(results: Results) -> Iterator[Drawing]:
    for group, rows in _not_zero(results, "ltre_by_rate"):
        axes = _bars(rows, [rate_name(rate) for rate in rows["rate"]])
        caption = _about_total(results, group) + marks.about_limits(rows, "Lines")
        yield Drawing(axes, f"ltre-{slug(group)}", "ltre", f"By rate: {group}", caption)


def by_parameter(results: Results) -> Iterator[Drawing]:
    for group, rows in _not_zero(results, "ltre"):
        axes = _bars(rows, list(map(parameter_name, rows["rate"], rows["term"])))
        caption = _about_total(results, group) + marks.about_limits(rows, "Lines")
        name, title = f"ltre-parameters-{slug(group)}", f"By parameter: {group}"
        yield Drawing(axes, name, "ltre_parameters", title, caption)


def _not_zero(results: Results, table: str) -> Iterator[tuple[str, pd.DataFrame]]:
    rows = results.where(table)
    values = rows[["contribution", "lower", "upper"]].to_numpy(float)
    return split(rows[(np.abs(values) > _ROUNDING_ERROR).any(axis=1)], "group")


def _bars(rows: pd.DataFrame, names: Sequence[str]) -> Axes:
    """Each bar has the colour of the environment that it favours."""
    row_inches = 0.1 + 0.13 * marks.most_lines(names, _LABEL_CHARACTERS)
    axes = new_axes("λ in stress − λ in normal", height_inches=0.75 + row_inches * len(rows))
    looks, places = environment_looks([NORMAL, STRESS]), np.arange(len(rows))
    colours = [looks[STRESS if value > 0 else NORMAL].colour for value in rows["contribution"]]
    axes.use_sticky_edges = False
    axes.barh(places, rows["contribution"], height=0.6, color=colours, alpha=0.6)
    axes.hlines(places, rows["lower"], rows["upper"], INK, linewidth=1.1)
    axes.axvline(0, color=INK, linewidth=0.8)
    marks.named_rows(axes, names, _LABEL_CHARACTERS)
    axes.locator_params(axis="x", nbins=4, steps=[1, 2, 5, 10])
    return axes


def _about_total(results: Results, group: str) -> str:
    (total,) = results.rows("ltre_total", group=group)
    return (
        f"The difference in λ is {estimate(total, 'difference').in_words(difference)}. The bars "
        f"add up to {difference(total['contributions'])}, a gap of {difference(total['gap'])}."
    )
