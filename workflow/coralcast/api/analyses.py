"""The further analyses of a fitted group, run when one of their tables is asked for."""

from collections.abc import Callable
from dataclasses import fields

from coralcast.analyses.acidification import trace_acidification
from coralcast.analyses.answers import ANSWERS, Answer
from coralcast.analyses.diagnostics import diagnose_model
from coralcast.analyses.hindcast import hindcast
from coralcast.analyses.residuals import check_rates
from coralcast.analyses.signatures import trace_signatures
from coralcast.analyses.variants import compare_variants
from coralcast.census.populations import Population
from coralcast.errors import InputError
from coralcast.files.extras import require_extras
from coralcast.population.draws import Draws
from coralcast.rates.fit import Fit
from coralcast.study.loaded import Study

_KEYS = {each.name: key for key, kind in ANSWERS.items() for each in fields(kind)} | {"notes": ""}


def analysis_of(table: str) -> str:
    """The study's key that asks for the table, if one does."""
    return _KEYS.get(table, "")


def answer(key: str, study: Study, own: Population, fit: Fit, draws: Callable[[], Draws]) -> Answer:
    settings, name = study.settings, own.name
    if key == "diagnostics":
        return diagnose_model(fit, own.transitions, study.fit_inputs(name))
    if key == "hindcast" and settings.hindcast:
        return hindcast(own.dated, own.measurements, study.hindcast_inputs(name))
    if key == "residuals" and settings.residuals:
        return check_rates(fit, own.dated, own.measurements, study.checked_inputs(name))
    if key == "variants" and settings.variants:
        inputs = study.variant_inputs(name)
        return compare_variants(fit, draws(), own.transitions, own.measurements, inputs)
    if key == "acidification" and settings.acidification:
        require_extras(study)
        return trace_acidification(fit, draws(), study.acidification_inputs(name))
    if key == "size_signatures" and settings.size_signatures:
        return trace_signatures(fit, draws(), own.sizes, settings.size_signatures)
    raise InputError(study.file.name, f"the study has no `{key}`.", "Add that key.")
