import math

import matplotlib
import numpy as np
import pytest
from scipy.special import expit

from coralcast.report import cover_figures, heat_figures, rate_figures
from coralcast.report.population import Population
from coralcast.report.population_figures import population_figures
from coralcast.report.study_figures import study_figures
from coralcast.study.inputs import DrawingInputs
from tests.report import made_up
from tests.report.made_up import AWKWARD_NAMES, CLIMATE, fitted, transitions, words_in

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def overview(rows, **keys):
    return study_figures(made_up.tables(**rows), made_up.inputs(**keys))


def results(rows):
    return made_up.results(rows, climate=CLIMATE)


def test_a_population_gets_its_fits_and_a_kernel_for_each_environment():
    deadly = {"$x^$": {"like": "normal", "multiply": {"survival": 0}}}
    gallery = population_figures(*fitted(transitions(), environments=deadly), DrawingInputs())
    assert gallery.population.group == "Porites"
    assert [picture.title for picture in gallery.pictures] == [
        *("Survival", "Growth", "Spread of growth", "Sizes of recruits"),
        *("Kernel: normal", "Kernel: $x^$", "Elasticity: normal", "Stable sizes"),
    ]
    assert all({each.title, "Porites"} <= set(words_in(each)) for each in gallery.pictures)
    assert "In $x^$ no colony survives" in gallery.pictures[-1].caption


def test_no_recruits_and_no_resamples_leave_out_their_figure_and_bands():
    gallery = population_figures(*fitted(transitions(recruits=0), resamples=0), DrawingInputs())
    assert "Sizes of recruits" not in [picture.title for picture in gallery.pictures]
    assert not any("95%" in picture.caption for picture in gallery.pictures)


def test_the_survival_curve_has_its_environments_multiplier():
    halved = {"stress": {"like": "normal", "multiply": {"survival": 0.5}}}
    population = Population(*fitted(transitions(), environments=halved))
    (drawing,) = rate_figures.survival(population)
    sizes, chances = drawing.axes.lines[-1].get_data()
    params = population.fit.parameters["normal"]
    logit = params["survival.intercept"] + params["survival.size"] * sizes
    assert chances == pytest.approx(0.5 * expit(logit))


def test_data_over_two_years_are_shown_per_year():
    rows = transitions(colonies=20, recruits=0, years=2.0)
    population = Population(*fitted(rows, resamples=0))
    (survival,), (growth,) = rate_figures.survival(population), rate_figures.growth(population)
    alive = rows[rows["fate"] == "survived"]
    assert survival.axes.lines[2].get_ydata() == pytest.approx([math.sqrt(len(alive) / 20)])
    halfway = np.sqrt(alive["area_cm2"] * alive["area_next_cm2"])
    assert np.exp(growth.axes.lines[1].get_ydata()) == pytest.approx(halfway.to_numpy())
    assert "Visits were 2 years apart" in growth.caption


def test_size_axes_show_real_areas():
    (drawing,) = rate_figures.growth(Population(*fitted(transitions(), resamples=0)))
    drawing.axes.set_xlim(math.log(0.5), math.log(20_000))
    ticks = {label.get_text(): label.get_position()[0] for label in drawing.axes.get_xticklabels()}
    areas = {"1": 1, "10": 10, "100": 100, "1,000": 1000, "10,000": 10_000}
    assert ticks == pytest.approx({text: math.log(area) for text, area in areas.items()})


def test_users_text_is_drawn_as_typed():
    rates = [made_up.growth_rate(name, 0.9, environment=name) for name in AWKWARD_NAMES]
    (picture,) = overview({"lambda": rates}).pictures
    assert [words_in(picture).count(name) for name in AWKWARD_NAMES] == [2] * len(AWKWARD_NAMES)


def test_a_control_character_does_not_break_a_figure():
    (picture,) = overview({"lambda": [made_up.growth_rate("a\x01b", 0.9)]}).pictures
    assert "a\N{REPLACEMENT CHARACTER}b" in words_in(picture)


def test_many_groups_are_shared_among_panels():
    names = [f"G{n}" for n in range(31)]
    pictures = overview({"lambda": [made_up.growth_rate(name, 0.9) for name in names]}).pictures
    assert len(pictures) > 1
    assert [word for each in pictures for word in words_in(each) if word in names] == names


def test_figures_are_the_same_whatever_the_users_own_style():
    rows = made_up.heat(["hot"])
    first = overview(rows, climate=CLIMATE)
    with matplotlib.rc_context({"axes.facecolor": "red"}):
        assert overview(rows, climate=CLIMATE) == first


def test_a_study_with_no_results_has_no_figures():
    assert overview({}).pictures == ()


def test_a_scenario_has_one_colour_in_every_figure():
    study = results(made_up.heat(["a", "b", "historical"]) | made_up.projected("A", scenarios="b"))
    (dhw,), (cover,) = heat_figures.yearly_dhw(study), cover_figures.leading_cover(study)
    assert dhw.legend["b"].colour == cover.legend["b"].colour
    assert len({look.colour for look in dhw.legend.values()}) == 3


def test_years_outside_the_data_are_crosses():
    (drawing,) = heat_figures.stress_probability(results(made_up.heat(["hot"])))
    (crosses,) = (line for line in drawing.axes.lines if line.get_marker() == "x")
    assert list(crosses.get_xdata()) == [2022]


@pytest.mark.parametrize(
    ("cover", "log_axes"),
    [
        ((0.5, 0.25, 0.75), [False]),
        ((1e-20, 1e-300, 0.5), [False, True]),
        ((1e5, 1e2, 1e300), [True]),
        ((0.0, 0.0, 0.0), [False]),
        ((1e5, 0.0, math.inf), [True]),
        ((2.0, 0.5, math.inf), [True]),
    ],
)
def test_cover_gets_a_log_axis_where_it_needs_one(cover, log_axes):
    pictures = overview({"cover": made_up.projected("A", *cover)["cover"]}).on("futures")
    labels = [word for each in pictures for word in words_in(each) if "relative to 2020" in word]
    assert ["log axis" in label for label in labels] == log_axes


@pytest.mark.parametrize("simulated", [True, False])
def test_every_figure_of_simulated_data_is_stamped(simulated):
    rows = made_up.heat(["hot"]) | made_up.projected("A")
    pictures = [
        *overview(rows, climate=CLIMATE, simulated=simulated).pictures,
        *population_figures(
            *fitted(transitions(), resamples=0), DrawingInputs(simulated=simulated)
        ).pictures,
    ]
    assert {"SIMULATED DATA" in words_in(picture) for picture in pictures} == {simulated}
