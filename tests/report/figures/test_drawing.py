"""What is drawn is what the table holds, and its files are always the same."""

import math

import matplotlib
import numpy as np
import pandas as pd
import pytest

from coralcast.ipm.mesh import Scale
from coralcast.report.colours import Look
from coralcast.report.figures.catalogue import population_figures, study_figures
from coralcast.report.figures.chart import Axis, Chart, Log, Names, Panel, Sizes, Whole
from coralcast.report.figures.drawing import draw
from coralcast.study.inputs import DrawingInputs
from tests.report import made_up
from tests.report.made_up import AWKWARD_NAMES, growth_rate, ticks, words_in

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def overview(rows, **keys):
    return study_figures(made_up.tables(**rows), made_up.inputs(**keys).settings).pictures


def drawn(panel):
    chart = Chart("name", "lambda", "Title", "", [panel])
    return chart.table, draw(chart).axes[0]


@pytest.mark.parametrize("axis", [Log(), Sizes(scale=Scale())])
def test_a_size_is_drawn_at_the_tick_that_names_it(axis):
    panel, areas = Panel(axis, Axis()), np.array([0.5, 100, 20_000])
    panel.points(areas if isinstance(axis, Log) else np.log(areas), [1, 2, 3], Look("k", "", "o"))
    table, axes = drawn(panel)
    np.testing.assert_allclose(table["x"], areas)
    assert list(ticks(axes, 0)) == ["1", "10", "100", "1,000", "10,000"]
    assert axes.lines[0].get_xdata()[1] == pytest.approx(ticks(axes, 0)["100"])


def test_a_tick_between_two_small_powers_of_ten_is_not_named_for_either():
    named = Log().ticks(math.log(0.9e-5), math.log(4e-4))
    assert list(named.values()) == ["10⁻⁵", "2×10⁻⁵", "5×10⁻⁵", "0.0001", "0.0002"]
    assert np.exp(list(named)) == pytest.approx([1e-5, 2e-5, 5e-5, 1e-4, 2e-4])


def test_zero_and_infinity_are_gaps_on_a_log_axis_and_stay_in_the_table():
    panel, cover = Panel(Whole(), Log()), [1, 1e-300, 0, math.inf, 1e300]
    panel.line(range(2020, 2025), cover, Look("k"))
    table, axes = drawn(panel)
    assert table["y"].tolist() == cover
    assert np.isnan(axes.lines[0].get_ydata()).tolist() == [False, False, True, True, False]
    assert "10²⁰⁰" in ticks(axes, 1)


def test_bars_are_stacked_on_each_side_of_zero_in_their_named_rows():
    panel = Panel(Axis(), Names(names=["top", "bottom"]))
    parts = pd.DataFrame({"a": [1, -1], "b": [-2, -3], "c": [4, 5]}, ["bottom", "top"])
    panel.stacked_bars(parts, dict.fromkeys(parts, "k"))
    table, axes = drawn(panel)
    assert table["x"].tolist() == [bar.get_width() for bar in axes.patches]
    assert [bar.get_x() for bar in axes.patches] == [0, 0, 0, -1, 1, 0]
    rows = [ticks(axes, 1)[name] for name in table["y"]]
    assert [bar.get_center()[1] for bar in axes.patches] == pytest.approx(rows)
    assert axes.yaxis_inverted()


def test_the_csv_names_its_rows_and_says_that_it_is_simulated():
    rates = [growth_rate("=A", 1.1), growth_rate("B", 0.9, 0.7, 0.95)]
    (picture,) = overview({"lambda": rates}, simulated=True)
    assert "SIMULATED DATA" in words_in(picture)
    assert picture.files["csv"].decode().splitlines() == [
        "panel,series,mark,x,y,lower,upper,x_label,y_label,data",
        ",normal,interval,,B,0.7,0.95,λ (per year),,simulated",
        ",normal,point,1.1,'=A,,,λ (per year),,simulated",
        ",normal,point,0.9,B,,,λ (per year),,simulated",
    ]


def test_each_figure_of_a_population_is_stamped_and_has_its_title_apart():
    fields = made_up.fitted(made_up.transitions(), resamples=0)
    gallery = population_figures(*fields, DrawingInputs(simulated=True))
    assert gallery.population.group == "Porites"
    assert len(gallery.pictures) > 5
    for picture in gallery.pictures:
        assert picture.title.endswith(": Porites")
        assert "SIMULATED DATA" in words_in(picture)
        assert "Porites" not in picture.svg


def test_users_text_is_drawn_as_typed_and_gives_the_same_bytes_whatever_their_own_style():
    rows = {"lambda": [growth_rate(name, 0.9, environment=name) for name in AWKWARD_NAMES]}
    (first,) = overview(rows, exports={"figures": ["pdf", "png"]})
    with matplotlib.rc_context({"axes.facecolor": "red", "figure.constrained_layout.use": True}):
        (second,) = overview(rows, exports={"figures": ["pdf", "png"]})
    assert [words_in(first).count(name) for name in AWKWARD_NAMES] == [2] * len(AWKWARD_NAMES)
    assert "SIMULATED DATA" not in words_in(first)
    assert first.files.keys() == {"pdf", "png"}
    assert (first.svg, first.files) == (second.svg, second.files)


def test_a_control_character_does_not_break_a_figure():
    (picture,) = overview({"lambda": [growth_rate("a\x01b", 0.9)]})
    assert "a\N{REPLACEMENT CHARACTER}b" in words_in(picture)


def test_a_study_with_no_results_has_no_figures():
    assert overview({}) == ()
