"""Work out one population's λ and cover at each level of CO₂."""

from coralcast.analyses.acidification import Acidification, trace_acidification
from coralcast.fitting.parameters import Fit
from coralcast.ipm.draws import Draws
from coralcast.study.inputs import AcidificationInputs


def main(fit: Fit, draws: Draws, settings: AcidificationInputs) -> Acidification:
    return trace_acidification(fit, draws, settings)
