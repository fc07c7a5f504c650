"""Whether growth's line suits its data, and how much each parameter matters."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import brentq

from coralcast.analyses.answers import Diagnostics
from coralcast.notes import Note
from coralcast.population.analysis import Analysis, among_colonies
from coralcast.population.curves import Params, line
from coralcast.population.flows import Model
from coralcast.population.kernel import build_kernel
from coralcast.population.life_cycle import life_cycle
from coralcast.population.perturbation import LIMITS
from coralcast.population.scale import Scale
from coralcast.rates import box_cox
from coralcast.rates.fit import Fit
from coralcast.rates.sample import FEWEST_FATES, Sample
from coralcast.study.inputs import FitInputs
from coralcast.study.size_words import AREA

CHANGE = 0.01

# Shapiro and Wilk's test has no p-value for more.
_MOST_RESIDUALS = 5000
_NOTABLE_P = 0.01
_GRID_POINTS = 400


def diagnose_model(fit: Fit, transitions: pd.DataFrame, inputs: FitInputs) -> Diagnostics:
    sample, model = (
        Sample.of(transitions, inputs.environments, fit.form.scale),
        life_cycle(fit.form),
    )
    moved = (
        row | {"environment": environment}
        for environment, params in fit.parameters.items()
        for row in _perturbed(model, params)
    )
    summary = pd.DataFrame(_growth_summary(fit, sample))
    if inputs.words != AREA:
        summary["radial_growth_mm"] = np.nan
    found = Diagnostics(*(pd.DataFrame(),) * 3, summary, pd.DataFrame(moved), ())
    if len(np.unique(sample.size[sample.grew])) < FEWEST_FATES:
        message = "Too few colonies were measured twice for growth's residuals to be checked."
        return replace(found, notes=(Note("no_residuals", message, "info"),))

    heights = box_cox.log_likelihoods(sample)
    best = box_cox.of_power(float(box_cox.POWERS[heights.argmax()]))
    scales = {"none": Scale("power", 1.0), "log": Scale(), "box_cox": best, "used": fit.form.scale}
    transforms = pd.DataFrame(_checked(name, sample.on(scale)) for name, scale in scales.items())
    return replace(
        found,
        transforms=transforms,
        box_cox=pd.DataFrame({"power": box_cox.POWERS, "log_likelihood": heights}),
        growth_residuals=_residuals(sample),
        notes=tuple(_notes(transforms.iloc[-1])),
    )


def _residuals(sample: Sample) -> pd.DataFrame:
    """In order of size, and thinned evenly if there are very many."""
    residuals, sizes = box_cox.growth_residuals(sample), sample.size[sample.grew]
    kept = np.argsort(sizes, kind="stable")[:: -(-len(sizes) // _MOST_RESIDUALS)]
    scores = stats.norm.ppf((stats.rankdata(residuals[kept], "ordinal") - 0.5) / len(kept))
    columns = {"residual": residuals[kept], "normal_score": scores}
    return pd.DataFrame({"area_cm2": sample.scale.area_cm2(sizes[kept]), **columns})


def _checked(name: str, sample: Sample) -> dict[str, Any]:
    rows = _residuals(sample)
    normality = stats.shapiro(rows["residual"])
    trend = stats.spearmanr(rows["area_cm2"], rows["residual"].abs())
    return {
        "transform": name,
        "power": sample.scale.power,
        "transitions": int(sample.grew.sum()),
        "log_likelihood": box_cox.log_likelihood(sample),
        "shapiro_w": normality.statistic,
        "shapiro_p": normality.pvalue,
        "skewness": stats.skew(rows["residual"]),
        "spread_trend": trend.statistic,
        "spread_trend_p": trend.pvalue,
    }


def _notes(used: "pd.Series[Any]") -> Iterator[Note]:
    if used["shapiro_p"] < _NOTABLE_P:
        yield Note(
            "residuals_not_normal",
            f"Growth's residuals are not normal on the model's scale (Shapiro–Wilk p = "
            f"{used['shapiro_p']:.2g}), though the kernel takes them to be. See whether another "
            "transform, as a variant, moves λ.",
        )


def _growth_summary(fit: Fit, sample: Sample) -> Iterator[dict[str, Any]]:
    radii_mm = 10 * np.sqrt(sample.scale.area_cm2([sample.size, sample.size_next]) / np.pi)
    gains_mm = (radii_mm[1] - radii_mm[0]) / sample.years
    for index, environment in enumerate(sample.environments):
        rows = sample.grew & (sample.environment == index)
        yield {
            "environment": environment,
            "zero_growth_cm2": _zero_growth(fit, fit.parameters[environment]),
            "radial_growth_mm": gains_mm[rows].mean() if rows.any() else np.nan,
        }


def _zero_growth(fit: Fit, params: Params) -> float:
    """The area on the mesh above which the growth line first gives a loss."""
    if fit.form.options.extends:
        return np.nan

    def gain(sizes: Any) -> Any:
        return line("growth")(params, sizes) - sizes

    sizes = np.linspace(*fit.form.mesh.reach, _GRID_POINTS)
    crossings = np.flatnonzero(np.diff(np.sign(gain(sizes))) < 0)
    if not len(crossings):
        return np.nan
    return float(fit.form.scale.area_cm2(brentq(gain, *sizes[crossings[0] :][:2])))


def _perturbed(model: Model, params: Params) -> Iterator[dict[str, Any]]:
    """Each parameter, 1% nearer to zero and 1% further. One that is zero cannot be moved so."""
    usual = Analysis(build_kernel(model, params))
    shares = among_colonies(usual.stable_sizes, model.area_cm2)
    for name in (name for name in params if params[name] and name not in LIMITS):
        for change in (-CHANGE, CHANGE):
            kernel = build_kernel(model, {**params, name: params[name] * (1 + change)})
            moved, (rate, term) = Analysis(kernel, near=usual), name.split(".")
            if name == "recruit_size.mean" and _is_off_mesh(model, params[name] * (1 + change)):
                yield {"rate": rate, "term": term, "change": change}
                continue
            shifted = among_colonies(moved.stable_sizes, model.area_cm2) - shares
            yield {
                "rate": rate,
                "term": term,
                "change": change,
                "lambda": moved.growth_rate,
                "lambda_change": moved.growth_rate / (usual.growth_rate or np.nan) - 1,
                "mean_size_change": moved.mean_area_cm2 / (usual.mean_area_cm2 or np.nan) - 1,
                "stable_sizes_moved": np.abs(shifted).sum() / 2,
            }


def _is_off_mesh(model: Model, size: float) -> bool:
    """Such a recruit would enter at the mesh's end, and its change would seem not to matter."""
    return not model.stages[0].sizes[0] <= size <= model.stages[0].sizes[-1]
