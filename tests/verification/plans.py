"""The widths that a survey plan foretells, against those of simulated censuses of its sizes."""

import numpy as np

from coralcast.analyses.survey_plan import with_survey_plan
from coralcast.ipm.growth_rates import analyse_kernels
from coralcast.ipm.kernel import build_kernels
from coralcast.ipm.long_run import long_run_limits, resampled_growth
from coralcast.study.inputs import SurveyPlanInputs
from tests.verification.years import Reef, fitted

SIZES = [(50, 1), (400, 1), (50, 3), (200, 3), (100, 5), (800, 5), (200, 10)]
PLANNED = {
    "Years differ": (Reef(), True),
    "Years are alike, and taken to be": (Reef(sds=(0.0, 0.0, 0.0)), False),
    "Skewed growth, and poorer survival": (
        Reef(growth=((0.85, 0.12, 0.22), (0.15, -0.68, 0.6)), survival=-0.42),
        True,
    ),
}


def planned(reef, year_effects, sizes=SIZES, seed=0):
    """From the fit to a long census, which knows the reef's rates and how its years differ."""
    rows = reef.census(300, 40, np.random.default_rng(seed))[0]
    fit, draws, scenario = fitted(rows, 0, 1, {"year_effects": year_effects})
    colonies, years = (sorted({*each}) for each in zip(*sizes, strict=True))
    inputs = SurveyPlanInputs(colonies=colonies, years=years, year_effects=year_effects, seed=1)
    outcomes = analyse_kernels(fit.form, build_kernels(fit.form, fit.parameters), draws)
    plan = with_survey_plan(outcomes, fit, draws, scenario.populations[0].start, inputs).survey_plan
    return plan.set_index(["colonies", "years"])["width"].loc[sizes]


def width_of(reef, year_effects, size, seed):
    rows = reef.census(*size, np.random.default_rng(seed))[0]
    fit, draws, _ = fitted(rows, seed, 1, {"year_effects": year_effects})
    lower, upper = long_run_limits(draws, resampled_growth(fit.form, draws.long_run, "normal"))
    return upper - lower
