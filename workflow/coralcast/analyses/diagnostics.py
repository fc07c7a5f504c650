"""Each rate against the census that it was fitted to, and how much each parameter matters."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import brentq
from scipy.special import ndtri

from coralcast.analyses.hindcast import Replayed, replay
from coralcast.arrays import Array
from coralcast.fitting import growth as box_cox
from coralcast.fitting.heat import as_projected
from coralcast.fitting.parameters import Fit
from coralcast.fitting.sample import FEWEST_FATES, Sample
from coralcast.fitting.vital_rates import fit_rates
from coralcast.intervals import NORMAL_LIMIT
from coralcast.ipm.draws import Draws
from coralcast.ipm.eigen import Analysis, among_colonies
from coralcast.ipm.kernel import build_kernel
from coralcast.ipm.life_cycle import Model, life_cycle
from coralcast.ipm.mesh import Scale
from coralcast.ipm.perturbation import LIMITS
from coralcast.ipm.rates import Params
from coralcast.notes import Note
from coralcast.randomness import stream
from coralcast.study.inputs import FitInputs, ResampleInputs
from coralcast.study.section import AREA
from coralcast.transitions import KNOWN_FATES, SURVIVORS, Fate

CHANGE = 0.01

# Shapiro and Wilk's test has no p-value for more.
_MOST_RESIDUALS = 5000
_NOTABLE_P = 0.01
_GRID_POINTS = 400
_REPLAYS = 1000
_FEWEST_REPLAYS = 10
_MOST_COLONIES = 3000
_MOST_BINS = 8
_FEWEST_IN_A_BIN = 15


@dataclass(frozen=True)
class Diagnostics:
    """A population's rows of the result tables that its frames are named for."""

    transforms: pd.DataFrame
    box_cox: pd.DataFrame
    growth_residuals: pd.DataFrame
    growth_summary: pd.DataFrame
    perturbation: pd.DataFrame
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class Residuals:
    """A population's rows of the result tables that its frames are named for."""

    calibration: pd.DataFrame
    residuals: pd.DataFrame
    notes: tuple[Note, ...]


def diagnose_model(fit: Fit, transitions: pd.DataFrame, inputs: FitInputs) -> Diagnostics:
    """Check growth's residuals on several scales of size, and move each parameter by ±1%."""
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
    transforms = pd.DataFrame(
        _tests_of_residuals(name, sample.on(scale)) for name, scale in scales.items()
    )
    return replace(
        found,
        transforms=transforms,
        box_cox=pd.DataFrame({"power": box_cox.POWERS, "log_likelihood": heights}),
        growth_residuals=_residuals(sample),
        notes=tuple(_notes(transforms.iloc[-1], fit.form.options.growth_shape)),
    )


def _residuals(sample: Sample) -> pd.DataFrame:
    """Growth's residuals in order of size, thinned evenly if there are very many."""
    residuals, sizes = box_cox.growth_residuals(sample), sample.size[sample.grew]
    kept = np.argsort(sizes, kind="stable")[:: -(-len(sizes) // _MOST_RESIDUALS)]
    scores = stats.norm.ppf((stats.rankdata(residuals[kept], "ordinal") - 0.5) / len(kept))
    columns = {"residual": residuals[kept], "normal_score": scores}
    return pd.DataFrame({"area_cm2": sample.scale.area_cm2(sizes[kept]), **columns})


def _tests_of_residuals(name: str, sample: Sample) -> dict[str, Any]:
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


def _notes(used: "pd.Series[Any]", growth_shape: str) -> Iterator[Note]:
    if growth_shape == "normal" and used["shapiro_p"] < _NOTABLE_P:
        yield Note(
            "residuals_not_normal",
            f"Growth's residuals are not normal on the model's scale (Shapiro–Wilk p = "
            f"{used['shapiro_p']:.2g}), though this model takes them to be. See whether another "
            "transform or `growth_shape: skewed`, as a variant, moves λ.",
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
        return fit.form.line("growth")(params, sizes) - sizes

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
            moved, (rate, term) = usual.of_similar(kernel), name.split(".", 1)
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


@dataclass(frozen=True, eq=False)
class _Outcome:
    """What one rate decided, as seen and as replayed. NaN is growth in a colony that died."""

    rate: str
    seen: Array
    replayed: Array
    places: pd.DataFrame
    """The `year` and `area_cm2` of each."""


def check_rates(
    fit: Fit, dated: pd.DataFrame, measurements: pd.DataFrame, inputs: ResampleInputs
) -> Residuals:
    """Check each rate against the census, by replaying every colony many times.

    A residual is the normal score of the place that what was seen has among the replays, so one
    check serves fitted and given rates, and any interval. The rates are the estimates, or those by
    degree where the study projects with them.
    """
    rows, inputs = as_projected(dated, inputs)
    every, rng = (
        rows[rows["fate"].isin(KNOWN_FATES)],
        stream(inputs.seed, "residuals", *fit.name.parts),
    )
    if every.empty:
        note = Note(
            "no_residuals", "It has no known fates of its own to check the rates by.", "info"
        )
        return Residuals(pd.DataFrame(), pd.DataFrame(), (note,))
    fit = fit_rates(rows, measurements, inputs) if inputs.by_degree else fit
    colonies = every.iloc[np.sort(rng.permutation(len(every))[:_MOST_COLONIES])]
    model, taken = life_cycle(fit.form), np.zeros(_REPLAYS, dtype=np.int64)
    parts = [
        vars(each).values()
        for each in replay(model, Draws.of(fit.parameters), taken, colonies, rng)
    ]
    replayed = Replayed(*map(np.concatenate, zip(*parts, strict=True)))
    outcomes = list(_outcomes(model, colonies, replayed))
    if inputs.model.recruitment.method == "observed":
        outcomes.append(_recruits(rows, every, colonies, replayed))
    checked = [_rate_checked(each, rng) for each in outcomes]
    checked = [each for each in checked if len(each)]
    message = (
        f"The rates are checked on {len(colonies):,} of {len(every):,} fates, drawn at random."
    )
    return Residuals(
        pd.concat(map(_calibration, checked)),
        pd.concat(checked),
        (Note("residuals_of_a_sample", message, "info"),) * (len(colonies) < len(every)),
    )


def _outcomes(model: Model, colonies: pd.DataFrame, replayed: Replayed) -> Iterator[_Outcome]:
    lived, start_cm2 = colonies["fate"].isin(SURVIVORS).to_numpy(), colonies["area_cm2"].to_numpy()
    pieces = np.where(colonies["fate"] == Fate.SPLIT, colonies["pieces"], lived)
    next_cm2 = colonies["area_next_cm2"].to_numpy(float)
    # A model has only its own states' sizes, so a whole colony is judged by the one that holds it.
    states = np.searchsorted(model.edges[1:-1], model.stages[0].scale.size(next_cm2))
    next_cm2 = np.where((pieces == 1) & ~np.isnan(next_cm2), model.area_cm2[states], next_cm2)

    def rates(pieces: Array, area_cm2: Array) -> dict[str, Array]:
        with np.errstate(divide="ignore"):
            change = np.log(area_cm2 / start_cm2)
        of_fission = {
            "fission": np.where(pieces > 0, pieces > 1, np.nan),
            "pieces": np.where(pieces > 1, pieces, np.nan),
            "piece_size": np.where(pieces > 1, change, np.nan),
        }
        return {
            "survival": (pieces > 0).astype(float),
            "growth": np.where(pieces == 1, change, np.nan),
            **(of_fission if any(flow.part == "H" for flow in model.flows) else {}),
        }

    again = rates(replayed.pieces, replayed.area_cm2)
    for rate, seen in rates(pieces, next_cm2).items():
        yield _Outcome(rate, seen, again[rate], colonies[["year", "area_cm2"]])


def _recruits(
    rows: pd.DataFrame, every: pd.DataFrame, colonies: pd.DataFrame, replayed: Replayed
) -> _Outcome:
    """The recruits of each interval. No recruit's parent is known, so only totals are judged."""
    years = np.unique(colonies["year"])
    recruits = rows[rows["fate"] == Fate.RECRUIT].groupby("year")["followed"].sum()
    share = colonies.groupby("year")["area_cm2"].sum() / every.groupby("year")["area_cm2"].sum()
    totals = replayed.recruits @ (colonies["year"].to_numpy()[:, None] == years)
    seen = recruits.reindex(years, fill_value=0.0).to_numpy(float)
    places = pd.DataFrame({"year": years, "area_cm2": np.nan})
    return _Outcome("recruitment", seen, totals / share[years].to_numpy(), places)


def _rate_checked(outcome: _Outcome, rng: np.random.Generator) -> pd.DataFrame:
    """Each outcome's residual: the normal score of its rank among the replays, ties at random."""
    counts = (~np.isnan(outcome.replayed)).sum(axis=0)
    used = ~np.isnan(outcome.seen) & (counts >= _FEWEST_REPLAYS)
    seen, replayed = outcome.seen[used], outcome.replayed[:, used]
    ties = np.isclose(replayed, seen, rtol=0, atol=1e-9)
    place = ((replayed < seen) & ~ties).sum(axis=0) + rng.random(len(seen)) * (ties.sum(axis=0) + 1)
    return outcome.places.iloc[np.flatnonzero(used)].assign(
        rate=outcome.rate,
        residual=ndtri(place / (counts[used] + 1)),
        seen=seen,
        mean=np.nanmean(replayed, axis=0),
        variance=np.nanvar(replayed, axis=0),
    )


def _calibration(checked: pd.DataFrame) -> pd.DataFrame:
    """Observed against predicted, in bins, with the model's 95% limits for what is observed."""
    rate, ordered = checked["rate"].iloc[0], checked.sort_values("mean", kind="stable")
    bins = np.clip(len(ordered) // _FEWEST_IN_A_BIN, 1, _MOST_BINS)
    bins = len(ordered) if rate == "recruitment" else bins
    table = ordered.groupby(np.arange(len(ordered)) * bins // len(ordered)).agg(
        observations=("seen", "size"),
        predicted=("mean", "mean"),
        observed=("seen", "mean"),
        variance=("variance", "mean"),
    )
    reach = NORMAL_LIMIT * np.sqrt(table["variance"] / table["observations"])
    least, most = {"survival": (0, 1), "fission": (0, 1), "recruitment": (0, None)}.get(
        rate, (None, None)
    )
    lower, upper = ((table["predicted"] + side * reach).clip(least, most) for side in (-1, 1))
    return table.assign(rate=rate, lower=lower, upper=upper)
