"""Other models of one population, each fitted afresh, side by side."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from coralcast.analyses.answers import Variants
from coralcast.errors import InputError
from coralcast.notes import Note
from coralcast.population.analysis import Analysis
from coralcast.population.changes import growth_interval, multiplied
from coralcast.population.draws import Draws
from coralcast.population.kernel import build_kernel
from coralcast.population.kernel_checks import kernel_notes, on_other_meshes
from coralcast.population.life_cycle import life_cycle
from coralcast.rates.fit import Fit
from coralcast.rates.fitting import fit_rates
from coralcast.rates.measurements import why_no_fit
from coralcast.rates.resampling import resample_rates
from coralcast.rates.sample import Sample
from coralcast.study.environments import Multipliers
from coralcast.study.inputs import VariantInputs
from coralcast.study.overrides import BASELINE

_COMPARED = ["lambda", "settlement", "mean_cm2"]


def compare_variants(
    fit: Fit,
    draws: Draws,
    transitions: pd.DataFrame,
    measurements: pd.DataFrame,
    inputs: VariantInputs,
) -> Variants:
    """`fit` and `draws` are the study's own model. Every variant meets the same resamples."""
    rows, notes = list(_rows(BASELINE, fit, draws, Multipliers())), []
    baseline = pd.DataFrame(rows)[_COMPARED]
    sample = Sample.of(transitions, inputs.environments)
    for name, variant in inputs.variants.items():
        if reason := why_no_fit(sample, measurements, variant.model.needs):
            notes.append(Note("variant_skipped", f"The variant '{name}' is skipped. {reason}"))
            continue
        own, its_draws = fit, draws
        if variant.model != inputs.model:
            changed = inputs.model_copy(update={"model": variant.model})
            try:
                own = fit_rates(transitions, measurements, changed)
            except InputError as error:
                raise InputError(
                    f"variant '{name}', {error.place}", error.cause, error.remedy
                ) from None
            its_draws = resample_rates(own, transitions, measurements, changed)
        its_rows = list(_rows(name, own, its_draws, variant.multiply))
        rows += its_rows
        if np.allclose(pd.DataFrame(its_rows)[_COMPARED], baseline, rtol=1e-9, atol=0):
            message = f"The variant '{name}' gives the baseline's results: its keys change nothing."
            notes.append(Note("variant_changes_nothing", message))
        of_mesh = _mesh_notes(own) if own.form.mesh != fit.form.mesh else ()
        notes += [
            replace(note, message=f"Variant '{name}': {note.message}")
            for note in (*own.notes, *its_draws.notes, *of_mesh)
            if note not in (*fit.notes, *draws.notes)
        ]
    return Variants(pd.DataFrame(rows), tuple(notes))


def _mesh_notes(fit: Fit) -> Iterator[Note]:
    for environment, params in fit.parameters.items():
        analysis = Analysis(build_kernel(life_cycle(fit.form), params))
        yield from kernel_notes(environment, fit.form, analysis, on_other_meshes(fit.form, params))


def _rows(name: str, fit: Fit, draws: Draws, multiply: Multipliers) -> Iterator[dict[str, Any]]:
    model, change = life_cycle(fit.form), partial(multiplied, factors=dict(multiply))
    for environment, params in fit.parameters.items():
        analysis = Analysis(build_kernel(model, change(params)))
        lower, upper = growth_interval(model, draws, environment, change)
        yield {
            "variant": name,
            "environment": environment,
            "lambda": analysis.growth_rate,
            "lower": lower,
            "upper": upper,
            "basis": fit.basis,
            "settlement": params["recruitment.settlement"],
            "net_reproductive_rate": analysis.net_reproductive_rate,
            "generation_time": analysis.generation_time,
            "mean_cm2": analysis.mean_area_cm2,
        }
