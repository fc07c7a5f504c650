"""What the page's explorer is given: computed results, and the library that plots them."""

import base64
import gzip
from dataclasses import dataclass
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from coralcast.report.answer import Answer, Population
from coralcast.report.tables import Results, axis_label, own_value
from coralcast.study.sweep import count_points

Json = dict[str, Any]

_MOST_SWEPT = 400_000
"""Rows of the sweep in the page, at 11 bytes each."""


@dataclass(frozen=True)
class Library:
    address: str
    """Its script, compressed to a third, as a data address."""
    licence: str


def plotting_library() -> Library:
    """Plotly's own copy of plotly.js. The Python package is never imported."""
    package = distribution("plotly")
    script = Path(str(package.locate_file("plotly/package_data/plotly.min.js"))).read_bytes()
    packed = gzip.compress(script, compresslevel=1, mtime=0)
    address = "data:application/gzip;base64," + base64.b64encode(packed).decode()
    return Library(address, package.read_text("licenses/LICENSE.txt") or "")


def explorer_data(answer: Answer) -> Json | None:
    """None if there is nothing to explore."""
    results = answer.results
    wholes = [each for each in answer.wholes if each not in answer.populations]
    futures = [own for each in (*wholes, *answer.populations) if (own := _futures(each))]
    sweep = _sweep(answer)
    if not (futures or sweep):
        return None
    colours = {name: look.colour for name, look in results.scenario_looks.items()}
    return {"colours": colours, "futures": futures, "sweep": sweep}


def _packed(values: npt.ArrayLike) -> str:
    """Four bytes a number, which is smaller than JSON's text and far quicker to write."""
    with np.errstate(over="ignore"):
        return base64.b64encode(np.asarray(values, dtype="<f4").tobytes()).decode()


def _futures(population: Population) -> Json | None:
    results, labels = population.results, population.labels

    def column(table: str, name: str, **more: str) -> npt.NDArray[np.float64]:
        return results.values(table, name, **labels, **more).astype(float)

    def curve(table: str, more: dict[str, str], *names: str, scale: float = 1) -> Json:
        """The first year, and the values; then any lower and upper limits."""
        years = column(table, "year", **more)
        lines = [_packed(scale * column(table, name, **more)) for name in names]
        return {"from": int(years[0]) if len(years) else 0, "lines": lines}

    if not (scenarios := list(dict.fromkeys(results.values("cover", "scenario", **labels)))):
        return None
    cm2, percent = column("cover", "median_cm2"), column("cover", "median_percent")
    # An action's cover is in cm² alone, and a site that stays bare cannot tell its substrate.
    is_percent = bool(np.isfinite(percent).all() and cm2.max() > 0)
    unit = "_percent" if is_percent else "_cm2"
    scale = percent.max() / cm2.max() if is_percent else 1.0
    has_start = bool(np.isfinite(column("cover", "median")).any())

    def acted(**own: str) -> Json:
        gains = ("gain_cm2", "lower_cm2", "upper_cm2")
        return {
            "relative": curve("actions", own, "cover"),
            "absolute": curve("actions", own, "cover_cm2", scale=scale),
            "risk": curve("actions", own, "risk"),
            "gain_relative": curve("actions", own, "gain", "lower", "upper"),
            "gain_absolute": curve("actions", own, *gains, scale=scale),
        }

    def idle(**own: str) -> Json:
        return {
            "relative": curve("cover", own, "median", "lower", "upper"),
            "absolute": curve("cover", own, f"median{unit}", f"lower{unit}", f"upper{unit}"),
            "risk": curve("risk", own, "probability"),
            "colonies": curve("cover", own, "median_colonies"),
            "held": curve("cover", own, "at_ceiling"),
        }

    actions = dict.fromkeys(results.values("actions", "action", **labels))
    return {
        "name": population.name,
        "hasStart": has_start,
        "isPercent": is_percent,
        "horizon": population.horizon,
        "year": population.near_year,
        "past": {
            "years": [int(row["year"]) for row in population.past],
            "relative": _packed([row["cover"] for row in population.past]),
            "absolute": _packed([row[f"cover{unit}"] for row in population.past]),
        },
        "scenarios": scenarios,
        "idle": [idle(scenario=each) for each in scenarios],
        "actions": [
            {"name": name, "curves": [acted(scenario=x, action=name) for x in scenarios]}
            for name in actions
        ],
    }


def _sweep(answer: Answer) -> Json | None:
    """For as many populations as there is room for, from the most at risk."""
    results = answer.results
    if not (results.settings.sweep and len(results.tables["sweep"])):
        return None
    axes = {name: np.sort(values) for name, values in results.settings.sweep.axes.items()}
    points, populations, room = count_points(results.settings.sweep.axes), [], _MOST_SWEPT
    for each in answer.populations:
        rows = results.where("sweep", **each.labels)
        if (room := room - len(rows)) < 0:
            break
        if len(rows):
            populations.append({"name": each.name, **_grids(rows, axes, points)})
    described = [_axis(results, name, values) for name, values in axes.items()]
    return (
        {"axes": described, "populations": populations, "isCut": room < 0} if populations else None
    )


def _axis(results: Results, name: str, values: npt.NDArray[np.float64]) -> Json:
    """`own` is the place of the value that is nearest to the study's."""
    own = int(np.abs(values - own_value(results, name)).argmin())
    return {"label": axis_label(results, name), "values": values.tolist(), "own": own}


def _grids(rows: pd.DataFrame, axes: dict[str, npt.NDArray[np.float64]], points: int) -> Json:
    """Each column as [scenario, point], where the last axis varies fastest."""
    scenario, scenarios = pd.factorize(rows["scenario"])
    places = [np.searchsorted(values, rows[name]) for name, values in axes.items()]
    point = np.ravel_multi_index(places, [len(values) for values in axes.values()])
    grids = {}
    for column in ("lambda_s", "cover"):
        grid = np.full((len(scenarios), points), np.nan)
        grid[scenario, point] = rows[column]
        grids[column] = _packed(grid)
    return {"scenarios": list(scenarios), **grids}
