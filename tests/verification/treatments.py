"""How often a treatment of whole plots, which does nothing, is called significant."""

import tempfile
from pathlib import Path

from tests.experiment import experiment
from tests.support import fit_of

TERMS = {"survival": "size + Treatment", "growth": "size + Treatment", "recruitment": "Treatment"}
TREATMENTS = {
    "4 plots": {"plots": 4},
    "8 plots": {"plots": 8},
    "20 plots": {"plots": 20},
    "8 plots, as a random effect": {"plots": 8, "mixed": True},
    "8 plots that are not named": {"plots": 8, "named": False},
}


def called_significant(seed, plots=8, named=True, mixed=False, resamples=200):
    """By rate, and for the difference in λ."""
    rows = experiment(seed, plots).drop(columns=[] if named else "plot")
    fixed = {"random_effects": ["plot"]}
    model = {"bins": 30, "terms": TERMS}
    model |= {"structure": {"survival": fixed, "growth": fixed}} if mixed else {}
    keys = {"model": model, "uncertainty": {"resamples": 0 if mixed else resamples}, "seed": seed}
    with tempfile.TemporaryDirectory() as folder:
        fit = fit_of(Path(folder), rows, hindcast=False, **keys)
        effects, (contrast,) = fit.table("effects"), fit.table("covariate_contrasts").itertuples()
    p = effects[effects["term"] == "Treatment[heated]"].set_index("rate")["p"]
    of_lambda = {} if mixed else {"λ": contrast.lower > 0 or contrast.upper < 0}
    return (p < 0.05).to_dict() | of_lambda
