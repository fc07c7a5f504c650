"""A figure can go into a paper as it is: its words, its units and its lines."""

import io
import math
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import imread

from coralcast.report.colours import Look
from coralcast.report.figures import analyses, drawing, growth_rates, heat
from coralcast.report.figures.catalogue import population_charts, study_figures
from coralcast.report.figures.chart import Axis, Chart, Panel
from coralcast.report.figures.cover import leading_cover
from coralcast.report.figures.drawing import draw, picture_of
from coralcast.report.figures.vital_rates import Population, growth, survival
from coralcast.report.sizes import Measure
from coralcast.study.census import SizeSettings
from tests.report import made_up
from tests.report.made_up import CLIMATE, NAN, growth_rate, projected, results, ticks, words_in

SCENARIOS = ["rcp26", "rcp45", "rcp60", "rcp85"]


def test_a_title_is_the_pages_and_is_in_no_figure():
    rows = projected(["Porites"]) | made_up.heat(["hot"]) | {"lambda": [growth_rate("Porites", 1)]}
    settings = made_up.inputs(climate=CLIMATE).settings
    pictures = study_figures(made_up.tables(**rows), settings).pictures
    assert {"Growth rate", "Cover: Porites", "Stress years"} <= {each.title for each in pictures}
    assert [each.title for each in pictures if each.title in " ".join(words_in(each))] == []


def test_only_species_are_in_italics_even_over_two_lines():
    names = ["Acropora cf. digitifera", "Pocillopora meandrina", "Montipora spp.", "Encrusting"]
    (chart,) = growth_rates.by_group(results({"lambda": [growth_rate(n, 0.9) for n in names]}))
    picture = picture_of(chart, simulated=False)
    assert "meandrina" in words_in(picture)
    spans = ElementTree.fromstring(picture.svg).findall(".//*[@font-style='italic']")
    expected = ["Acropora", "digitifera", "Pocillopora", "meandrina", "Montipora"]
    assert [span.text for span in spans] == expected


@pytest.mark.parametrize("place", ["title", "y"])
def test_in_print_a_species_is_slanted_where_it_stood_upright(place, monkeypatch):
    label = "All of the Porites and others"
    panel = Panel(Axis(), Axis(label * (place == "y")), label * (place == "title"))
    chart = Chart("name", "lambda", "", "", [panel])
    files = picture_of(chart, simulated=False, formats=["png", "pdf"]).files
    monkeypatch.setattr(drawing.italics, "species_in", lambda _: None)
    plain = picture_of(chart, simulated=False, formats=["png", "pdf"]).files
    assert b"Oblique" in files["pdf"]
    assert b"Oblique" not in plain["pdf"]
    slanted, upright = (imread(io.BytesIO(each["png"]))[..., 0] < 0.5 for each in (files, plain))
    assert (slanted != upright).any()
    for way in (0, 1):
        ends = [np.flatnonzero(each.any(axis=way))[[0, -1]] for each in (slanted, upright)]
        np.testing.assert_allclose(*ends, atol=2)
    assert slanted.sum() == pytest.approx(upright.sum(), rel=0.05)


@pytest.mark.parametrize(
    ("measure", "unit", "label", "of_cm2"),
    [
        ("diameter", "mm", "Diameter now (mm)", lambda cm2: 20 * np.sqrt(cm2 / math.pi)),
        ("length_width", "cm", "Mean diameter now (cm)", lambda cm2: 2 * np.sqrt(cm2 / math.pi)),
        ("area", "m2", "Area now (m²)", lambda cm2: cm2 / 10_000),
        ("height", "mm", "Height now (mm)", lambda cm: 10 * cm),
    ],
)
def test_sizes_are_in_the_users_measure_and_at_its_ticks(measure, unit, label, of_cm2):
    rows, own = made_up.transitions(), Measure.of(SizeSettings(measure=measure, unit=unit))
    (chart,) = growth(Population(*made_up.fitted(rows, resamples=0), measure=own))
    points, alive = chart.table.query("mark == 'point'"), rows.query("fate == 'survived'")
    assert set(points["x_label"]) == {label}
    np.testing.assert_allclose(points[["x", "y"]], of_cm2(alive[["area_cm2", "area_next_cm2"]]))
    numbers = {text: at for text, at in ticks(draw(chart).axes[0], 0).items() if text != label}
    assert len(numbers) > 1
    for text, at in numbers.items():
        assert float(text.replace(",", "")) == pytest.approx(of_cm2(math.exp(at)))


def test_a_census_of_diameters_has_them_in_its_captions_and_the_studys_figures_too():
    size = {"measure": "diameter", "unit": "cm"}
    keys = {"census": {"files": ["census.csv"], "size": size}}
    fields = made_up.fitted(made_up.transitions(200), 0, model={"large_class": 25 * math.pi})
    (chart,) = survival(Population(*fields, measure=Measure.of(SizeSettings(**size))))
    assert "above 10 cm across" in chart.caption
    trials = [growth_rate("A", 1) | {"threshold_cm2": 100 * math.pi, "used": True}]
    (chart,) = growth_rates.by_threshold(results({"large_class": trials, "lambda": trials}, **keys))
    assert chart.table["x"].tolist() == pytest.approx([20])


def test_an_interval_of_seven_years_is_as_long_as_it_was_and_joined_to_no_other():
    spans = [{"group": "A", "year": y, "year_next": n} for y, n in [(15, 16), (16, 17), (17, 24)]]
    series = [span | {"lambda": 0.9} for span in spans]
    (chart,) = growth_rates.groups_through_time(results({"lambda_by_interval": series}))
    drawn = chart.table[["x", "y"]].to_numpy(float)
    np.testing.assert_equal(drawn, [[15.5, 0.9], [16.5, 0.9], [17.5, NAN], [20.5, 0.9]])
    assert "no survey" in chart.legend
    hindcast = [span | {"measure": "survivors", "observed": 5} for span in spans]
    (chart,) = analyses.hindcasts(results({"hindcast": hindcast, "transitions": spans}))
    assert chart.table["x"].tolist() == [16, 17, 24]


def test_with_no_colour_each_scenarios_line_and_the_edges_of_its_band_have_their_own_dashes():
    (chart,) = heat.stress_probability(results(made_up.heat(SCENARIOS), climate=CLIMATE))
    assert len({chart.legend[name].dashes for name in SCENARIOS}) == len(SCENARIOS)
    lines = draw(chart).axes[0].lines
    edges = [line for line in lines if {0.2, 0.6} <= set(line.get_ydata()) and line.get_clip_on()]
    assert [line.get_linestyle() for line in edges] == [chart.legend[n].dashes for n in SCENARIOS]


def test_no_text_is_cut_off_or_lies_on_another():
    long = "Massive and submassive Porites of the outer slope"
    rows = projected([long], 0.5, 0.1, 9, [*SCENARIOS, "a long name for a fifth"])
    rows["lambda"] = [growth_rate(long, 0.9, environment=long), growth_rate("B", 1.2)]
    study = results(rows)
    fields = made_up.fitted(made_up.transitions(), 0, environments={"hot": {"like": "normal"}})
    vast = Panel(Axis(long), Axis(long), long)
    vast.line([1, 1 + 1e-4], [-1e12, 1e12], Look("k"))
    charts = [
        *leading_cover(study),
        *growth_rates.by_group(study),
        *growth_rates.by_scenario(study),
    ]
    charts += [*population_charts(Population(*fields)), Chart("vast", "lambda", "", "", [vast])]
    for chart in charts:
        with style.context(["default", drawing._STYLE]):
            figure = draw(chart, simulated=True)
            renderer = FigureCanvasAgg(figure).get_renderer()
            texts = [*figure.texts, *(text for axes in figure.axes for text in axes.texts)]
            boxes = {text: text.get_window_extent(renderer).padded(-1) for text in texts}
        for text, box in boxes.items():
            assert figure.bbox.count_contains(box.corners()) == 4, (chart.name, text)
        for one, other in combinations(boxes, 2):
            assert not boxes[one].overlaps(boxes[other]), (chart.name, one, other)
