"""Work out one population's λ and the rest of its eigen-analysis, with intervals."""

from coralcast.analyses.survey_plan import with_survey_plan
from coralcast.fitting.parameters import Fit
from coralcast.ipm.draws import Draws
from coralcast.ipm.growth_rates import Outcomes, analyse_kernels
from coralcast.ipm.kernel import build_kernels
from coralcast.ipm.mesh import Start
from coralcast.study.inputs import SurveyPlanInputs


def main(fit: Fit, draws: Draws, start: Start, plan: SurveyPlanInputs | None) -> Outcomes:
    outcomes = analyse_kernels(fit.form, build_kernels(fit.form, fit.parameters), draws, start)
    return with_survey_plan(outcomes, fit, draws, start, plan)
