"""The report in Chromium: its explorer, by pointer and by keyboard; in print; with no script."""

import json
import re
from itertools import product

import numpy as np
import pandas as pd
import pytest

from coralcast.report import explorer
from coralcast.report.gallery import Gallery
from coralcast.report.page import render_pages
from tests.report import made_up
from tests.workflow.browser import chromium, faults, opened
from tests.workflow.reef import GROUPS, STUDY

ODD = "</script><b>x</b> &lt; %{y} $a$"
SCENARIOS, ACTION = ["cool", "<i>hot</i>"], "<a href='x'>shade</a>"
AXES = {"survival": [1.1, 0.9, 1.0], "recruitment": [1, 2], "growth": [0.5, 1]}
KEYS = {
    "projection": {"until": 2025},
    "actions": {ACTION: {"multiply": {"survival": 1.1}}},
    "sweep": AXES,
}
LIMITS = ["median", "lower", "upper"]


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Made-up tables, in which no two values are alike, and their page."""
    random = np.random.default_rng(1)

    def grid(**labels):
        return pd.DataFrame(product(*labels.values()), columns=list(labels))

    def drawn(rows, *columns):
        return rows.assign(**{name: random.uniform(0.3, 0.6, len(rows)) for name in columns})

    def banded(rows, middle, suffix=""):
        limits = {f"lower{suffix}": rows[middle] - 0.2, f"upper{suffix}": rows[middle] + 0.3}
        return rows.assign(**limits)

    futures = {"group": ["A", ODD, "all"], "scenario": SCENARIOS}
    years = grid(**futures, year=range(2020, 2026))
    cover = banded(banded(drawn(years, "median", "median_cm2"), "median"), "median_cm2", "_cm2")
    percent = {f"{name}_percent": 20 * cover[f"{name}_cm2"] for name in LIMITS}
    cover["median_colonies"] = np.where(cover["year"] == 2024, 0.5, 9)
    cover["at_ceiling"] = np.where(cover["year"] == 2025, 0.6, 0)
    actions = drawn(years.assign(action=ACTION), "cover", "cover_cm2", "risk", "gain", "gain_cm2")
    swept = grid(group=["A", ODD], scenario=SCENARIOS, **AXES)
    tables = made_up.tables(
        cover=cover.assign(**percent),
        risk=drawn(years, "probability"),
        collapse=drawn(grid(**futures), "probability", "decline"),
        actions=banded(banded(actions, "gain"), "gain_cm2", "_cm2"),
        years_bought=grid(**futures, action=[ACTION]),
        census_cover=drawn(grid(group=["A", ODD], year=[2017, 2020]), "cover_cm2"),
    ) | {"sweep": drawn(swept, "lambda_s", "cover").sample(frac=1, random_state=1)}
    report = tmp_path_factory.mktemp("made") / "report.html"
    pages = render_pages(made_up.inputs(**KEYS), tables, Gallery(()), ())
    report.write_text(pages[""], encoding="utf-8")
    return tables, report


def exploring(browser, report):
    page, found = opened(browser, report)
    page.locator("#futures-plot").scroll_into_view_if_needed()
    page.locator("#futures-plot .js-line").first.wait_for(state="attached")
    return page, found


def choose(page, **choices):
    for control, label in choices.items():
        page.select_option("#" + control.replace("_", "-"), label=label)


def point_at(page, across):
    area = page.locator("#futures-plot .nsewdrag").bounding_box()
    page.mouse.move(area["x"] + across * area["width"], area["y"] + area["height"] / 2)
    page.locator(".hovertext").first.wait_for()


def read(page, panel="futures"):
    """By its name, the numbers in each row of the table beside a plot."""
    rows = (
        row.locator("td").all_inner_texts()
        for row in page.locator(f"#{panel}-values tbody tr").all()
    )
    return {
        name: [
            float(each)
            for each in re.findall(r"\d[\d.]*(?:e-\d+)?", " ".join(cells).replace(",", ""))
        ]
        for name, *cells in rows
    }


def plotted(page, panel="futures"):
    """The values of each line that the legend names."""
    lines = "plot => plot.data.filter(each => each.name).map(each => each.y)"
    return page.locator(f"#{panel}-plot").evaluate(lines)


def where(rows, **labels):
    return rows[(rows[list(labels)] == pd.Series(labels)).all(axis=1)]


def near(values):
    """The page writes three significant figures."""
    return pytest.approx(np.ravel(values).tolist(), rel=0.006)


def test_the_report_opens_on_its_answer_needs_no_network_and_fits_a_phone(browser, finished_reef):
    assert faults(browser, finished_reef.results / "report.html") == []


def test_each_kind_of_fault_would_be_seen(browser, tmp_path):
    (page := tmp_path / "bad.html").write_text(
        '<a href="gone.csv">a</a><a href="#gone">b</a>'
        '<div style="width: 500px; height: 800px"></div>'
        '<p id="answer"><img src="gone.png" alt="gone" height="99"></p><script>gone()</script>'
    )
    found = faults(browser, page)
    kinds = {"console", "error", "request", "figure", "link", "scrolls sideways", "first screen"}
    assert {fault.partition(":")[0] for fault in found} == kinds
    assert {"link: gone.csv#", "link: bad.html#gone", "first screen: figure"} <= set(found)


def test_with_no_script_names_show_as_typed_and_every_figure_is_printed(browser, finished_reef):
    page, _ = opened(browser, finished_reef.results / "report.html", java_script_enabled=False)
    assert page.inner_text("h1") == STUDY["title"]
    assert GROUPS[1] in page.inner_text("#groups")
    assert page.is_visible("#answer img")
    assert not page.is_visible("#explore")
    page.emulate_media(media="print")
    shown = page.evaluate("[...document.images].map(image => image.checkVisibility())")
    assert set(shown) == {True}


def test_pointing_at_a_real_runs_plot_reads_its_table(browser, finished_reef):
    page, found = exploring(browser, finished_reef.results / "report.html")
    choose(page, group="Alpha")
    point_at(page, 0.5)
    year = int(page.input_value("#year"))
    assert 2026 <= year <= 2030
    rows = where(finished_reef.table("cover"), group="Alpha", year=year).set_index("scenario")
    assert read(page) == {name: near(100 * rows.loc[name, LIMITS]) for name in ("low", "high")}
    assert found == []


def test_each_choice_shows_its_own_rows(browser, made):
    tables, report = made
    page, found = exploring(browser, report)
    page.fill("#year", "2023")
    for group, scenario in product(["A", ODD], SCENARIOS):
        cover, risk, acted = (
            where(tables[name], group=group, scenario=scenario)
            for name in ("cover", "risk", "actions")
        )
        acted, percent = (
            acted.assign(cover_percent=20 * acted["cover_cm2"]),
            [f"{name}_percent" for name in LIMITS],
        )
        choose(page, group=group, scenario=scenario, action=ACTION)
        for choices, expected in [
            (
                {"measure": "Cover", "unit": "Relative to the start"},
                [100 * cover[LIMITS], 100 * acted[["cover"]]],
            ),
            ({"unit": "Percent of the substrate"}, [cover[percent], acted[["cover_percent"]]]),
            (
                {"measure": "Gain from the action"},
                [20 * acted[["gain_cm2", "lower_cm2", "upper_cm2"]]],
            ),
            ({"unit": "Relative to the start"}, [100 * acted[["gain", "lower", "upper"]]]),
            (
                {"measure": "Chance of collapse"},
                [100 * risk[["probability"]], 100 * acted[["risk"]]],
            ),
            ({"action": "None"}, [100 * risk[["probability"]]]),
        ]:
            choose(page, **choices)
            assert read(page) == {scenario: near(np.hstack(expected)[3])}, choices
            assert plotted(page)[: len(expected)] == [near(each.iloc[:, 0]) for each in expected]
    assert found == []


def test_lost_cover_and_cover_at_the_ceiling_are_called_so(browser, made):
    page, _ = exploring(browser, made[1])
    for year, words in {2023: [], 2024: ["lost"], 2025: ["or more"]}.items():
        page.fill("#year", str(year))
        assert sorted(set(re.findall("lost|or more", page.inner_text("#futures-values")))) == words


def test_the_keyboard_alone_reaches_the_log_axis_and_the_censuss_past(browser, made):
    tables, report = made
    page, _ = exploring(browser, report)
    choose(page, group="A")
    scale = "plot => plot.layout.yaxis.type"
    assert page.locator("#futures-plot").evaluate(scale) == "linear"
    page.focus("#group")
    for key in (*["Tab"] * 5, "ArrowDown", "Tab", "Home"):
        page.keyboard.press(key)
    assert page.locator("#futures-plot").evaluate(scale) == "log"
    seen = where(tables["census_cover"], group="A", year=2017)["cover_cm2"]
    assert read(page) == {"census": near(20 * seen)}
    page.keyboard.press("ArrowRight")
    assert "no survey" in page.inner_text("#futures-values")


def test_names_are_text_in_the_plots_legend_and_tooltips(browser, made):
    page, found = exploring(browser, made[1])
    choose(page, group=ODD, scenario=SCENARIOS[1], action=ACTION)
    point_at(page, 0.7)
    name = f"{SCENARIOS[1]}, with {ACTION}"
    assert name in page.locator("#futures-plot .legendtext").all_text_contents()
    assert any(text.startswith(name) for text in page.locator(".hovertext").all_text_contents())
    assert page.locator("#explore a, #explore i, .plot tspan[style], .card b").count() == 0
    assert found == []


def test_a_bare_site_shows_its_outplants_in_the_unit_of_size(browser, tmp_path):
    rows = [{"group": "A", "scenario": "constant", "year": year} for year in (2020, 2021)]
    planted = {"action": "plant", "cover_cm2": 250, "gain_cm2": 250}
    tables = made_up.tables(
        cover=[row | {"median_cm2": 0, "median_percent": 0} for row in rows],
        collapse=rows[:1],
        actions=[row | planted for row in rows],
        years_bought=[rows[0] | {"action": "plant"}],
    )
    action = {"outplant": {"colonies": 5, "size_cm2": 50}}
    inputs = made_up.inputs(projection={"until": 2021}, actions={"plant": action})
    report = tmp_path / "report.html"
    report.write_text(render_pages(inputs, tables, Gallery(()), ())[""], encoding="utf-8")
    page, found = exploring(browser, report)
    assert "adds 250 cm² by 2021" in page.inner_text("#answer")
    choose(page, action="plant")
    assert read(page) == {"constant": [0, 250]}
    assert "Cover (cm²)" in page.inner_text("#futures-values")
    assert found == []


def test_a_sweep_too_large_for_the_page_keeps_whole_populations_and_says_so(made, monkeypatch):
    monkeypatch.setattr(explorer, "_MOST_SWEPT", 30)
    page = render_pages(made_up.inputs(**KEYS), made[0], Gallery(()), ())[""]
    data = json.loads(re.search('type="application/json">(.*?)</script>', page)[1])
    assert len(data["sweep"]["populations"]) == 1
    assert "room for only these populations" in page


def test_the_sliders_move_through_the_sweeps_points(browser, made):
    tables, report = made
    page, found = exploring(browser, report)
    choose(page, sweep_group=ODD)
    rows = where(tables["sweep"], group=ODD)

    def expected(**point):
        own = where(rows, **point).set_index("scenario")
        return {name: near(own.loc[name, ["lambda_s", "cover"]] * [1, 100]) for name in SCENARIOS}

    assert read(page, "sweep") == expected(survival=1, recruitment=1, growth=1)
    for at, key in enumerate(["ArrowRight", "End", "ArrowLeft"]):
        page.press(f"#sweep-axis-{at}", key)
    assert read(page, "sweep") == expected(survival=1.1, recruitment=2, growth=0.5)
    choose(
        page,
        sweep_along="Multiplier on growth",
        sweep_measure="Cover at the end, relative to the start",
    )
    line = where(rows, survival=1.1, recruitment=2).sort_values("growth")
    lines = [near(100 * where(line, scenario=name)["cover"]) for name in rows["scenario"].unique()]
    assert plotted(page, "sweep") == lines
    assert found == []
