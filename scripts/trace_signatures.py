"""Solve for the changes that give one population a target λ, and follow its sizes after them."""

import pandas as pd

from coralcast.analyses.signatures import Signatures, trace_signatures
from coralcast.fitting.parameters import Fit
from coralcast.ipm.draws import Draws
from coralcast.study.analyses import SignatureSettings


def main(fit: Fit, draws: Draws, sizes: pd.DataFrame, settings: SignatureSettings) -> Signatures:
    return trace_signatures(fit, draws, sizes, settings)
