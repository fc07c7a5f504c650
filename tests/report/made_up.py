"""Small inputs for the report, and ways to read what it shows."""

from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from coralcast.fitting.bootstrap import resample_rates
from coralcast.fitting.vital_rates import fit_rates
from coralcast.ipm.kernel import build_kernels
from coralcast.names import PopulationName
from coralcast.report.gallery import Gallery
from coralcast.report.page import render_pages
from coralcast.report.tables import Results
from coralcast.results.tables import COLUMNS, columns_of
from coralcast.study.load import Study
from coralcast.study.schema import ReportInputs, StudySettings

NAN = float("nan")
AWKWARD_NAMES = ["<script>", "{{7*7}}", "$x^$", "_hidden", "{sample}", "珊瑚"]
NO_MEASUREMENTS = pd.DataFrame(columns=["table", "area_cm2", "value"])
CLIMATE = {"dhw": ["dhw.csv"]}


def inputs(**keys):
    least = {"census": {"files": ["census.csv"]}, "exports": {"figures": ["csv"]}}
    settings = StudySettings.model_validate(least | keys)
    return ReportInputs(name="reef", settings=settings)


def tables(by=(), **rows):
    """Every result table, from a list of rows for those that have any."""
    return {
        name: pd.DataFrame(rows.get(name, []), columns=columns_of(name, by)) for name in COLUMNS
    }


def growth_rate(group, value, lower=NAN, upper=NAN, environment="normal"):
    labels = {"group": group, "environment": environment}
    return labels | {"lambda": value, "lower": lower, "upper": upper, "basis": "fitted"}


def note(check, message, group="", severity="warning", environment="normal"):
    labels = {"group": group, "environment": environment}
    return labels | {"severity": severity, "check": check, "message": message}


def projected(groups, median=0.5, lower=0.25, upper=0.75, scenarios=("constant",)):
    """The two tables of a projection from 2020 that reaches this cover in 2022."""
    labels = [{"group": g, "scenario": s} for g in [*groups, "all"] for s in scenarios]
    end = {"median": median, "lower": lower, "upper": upper}
    return {
        "cover": [
            label | {"year": 2020 + step} | {name: v ** (step / 2) for name, v in end.items()}
            for label in labels
            for step in range(3)
        ],
        "stochastic_growth": [
            label | {"lambda_s": 0.9, "lower": 0.8, "upper": 0.95} for label in labels
        ],
    }


def heat(scenarios):
    """Two years of data and one beyond them."""
    years = {2020: "fitted", 2021: "fitted", 2022: "extrapolated"}
    chance = {"probability": 0.4, "lower": 0.2, "upper": 0.6}
    dhw = [
        {"scenario": scenario, "model": "m", "year": year, "dhw_max": 3.0}
        for scenario in scenarios
        for year in (2020, 2021)
    ]
    return {
        "dhw": dhw,
        "dhw_by_member": dhw,
        "stress_probability": [
            {"scenario": scenario, "year": year, "basis": basis} | chance
            for scenario in scenarios
            for year, basis in years.items()
        ],
    }


def transitions(colonies=60, recruits=8, years=1.0):
    random = np.random.default_rng(1)
    size = random.normal(4, 1, colonies)
    alive = random.random(colonies) < 0.8
    size_next = np.where(alive, 0.6 + 0.9 * size + random.normal(0, 0.3, colonies), NAN)
    return pd.DataFrame(
        {
            "group": "Porites",
            "colony": range(colonies + recruits),
            "environment": "normal",
            "fate": [*np.where(alive, "survived", "died"), *["recruit"] * recruits],
            "site": 0,
            "visit": 2020.0,
            "visit_next": 2020.0 + years,
            "stress_share": 1.0,
            "years": years,
            "area_cm2": np.exp([*size, *[NAN] * recruits]),
            "area_next_cm2": np.exp([*size_next, *random.normal(1.5, 0.4, recruits)]),
            "pieces": NAN,
            "followed": 1.0,
        }
    )


def with_splits(rows, every=5):
    """Every few survivors split instead, into three pieces of a fifth of their area each."""
    rows = rows.assign(colony=range(len(rows)))
    parents = rows.index[rows["fate"] == "survived"][::every]
    pieces = rows.loc[parents.repeat(3)].assign(fate="piece")
    noise = np.random.default_rng(2).lognormal(0, 0.1, len(pieces))
    pieces["area_next_cm2"] = pieces["area_cm2"] / 5 * noise
    rows.loc[parents, ["fate", "pieces"]] = "split", 3
    rows.loc[parents, "area_next_cm2"] = pieces.groupby(level=0)["area_next_cm2"].sum()
    return pd.concat([rows, pieces]).sort_values("colony", kind="stable", ignore_index=True)


def compared(group, difference, lower, upper, scenario="hot", reference="cool"):
    labels = {"group": group, "scenario": scenario, "reference": reference}
    limits = {"difference": difference, "lower": lower, "upper": upper}
    return labels | limits | {"share_lower": 0.9, "tukey_p": 1e-9}


def fitted(rows, resamples=40, method="bootstrap", model=None, **keys):
    """The fields of a `Population`."""
    uncertainty = {"resamples": resamples, "method": method}
    settings = inputs(model={"bins": 20} | (model or {}), uncertainty=uncertainty, **keys).settings
    study = Study(Path("reef.yaml"), settings)
    name = PopulationName(rows["group"].iloc[0])
    fit = fit_rates(rows, NO_MEASUREMENTS, study.fit_inputs(name))
    draws = resample_rates(fit, rows, NO_MEASUREMENTS, study.resample_inputs(name))
    return rows, fit, draws, build_kernels(fit.form, fit.parameters)


def results(rows, **keys):
    return Results(tables(**rows), inputs(**keys).settings)


def ticks(axes, along):
    """The texts below a drawn panel (0) or left of it (1), and the value at which each stands."""
    to_values = axes.transAxes + axes.transData.inverted()
    outside = [each for each in axes.texts if each.get_position()[1 - along] < 0]
    return {each.get_text(): to_values.transform(each.get_position())[along] for each in outside}


def words_in(picture):
    texts = ElementTree.fromstring(picture.svg).iter("{http://www.w3.org/2000/svg}text")
    return ["".join(text.itertext()) for text in texts]


class Page(HTMLParser):
    """The tags of a rendered page, and the text of each of its sections."""

    def __init__(self, rows=None, overview=None, galleries=(), history=None, **keys):
        super().__init__()
        self.tags, self._parts, self._section = [], {"head": []}, "head"
        shown = tables(keys.get("by", ()), **rows or {})
        overview = overview or Gallery(())
        self.feed(render_pages(inputs(**keys), shown, overview, galleries, history=history)[""])
        self.text = {name: " ".join(" ".join(parts).split()) for name, parts in self._parts.items()}

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        if tag == "section":
            self._section = dict(attrs)["id"]
            self._parts[self._section] = []

    def handle_endtag(self, tag):
        if tag == "section":
            self._section = "frame"

    def handle_data(self, data):
        if self.lasttag not in ("script", "style") and self._section != "frame":
            self._parts[self._section].append(data)

    def values(self, tag, attribute):
        return [attrs[attribute] for name, attrs in self.tags if name == tag and attribute in attrs]
