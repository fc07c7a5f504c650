"""How colonies multiply: fission, fecundity and recruitment.

A survivor splits with the logistic chance κ(z), into τ(z) = exp(intercept + size·z) pieces whose
sizes are normal about a line. A colony's fecundity is φ(z) = area^b, and it leaves φψ recruits a
year, where ψ is the recruits seen ÷ the parents' total fecundity. Covariates multiply ψ.
"""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from coralcast.arrays import Array, Mask
from coralcast.errors import InputError, listed
from coralcast.fitting.estimates import (
    EVERY_SIZE,
    Estimates,
    moments,
    ratio,
    spread_observations,
    too_few,
    totals,
)
from coralcast.fitting.glm import Logistic, Normal, Poisson, covariance, fit_weighted
from coralcast.fitting.parameters import Parents, Structure
from coralcast.fitting.regression import Observations, Regression
from coralcast.fitting.sample import FEWEST_FOR_A_TERM, Rows, Sample
from coralcast.ipm import rates as curves
from coralcast.ipm.distributions import LARGEST_SKEWNESS
from coralcast.ipm.life_cycle import Form, growth_spread, piece_spread
from coralcast.ipm.rates import Curve, Params
from coralcast.notes import Note, Severity
from coralcast.study.formula import Formula
from coralcast.study.rates import OF_FISSION

_GRID_POINTS = 400
_EXPONENT_LIMITS = (0.0, 5.0)
_EXPONENTS_TRIED = 51
_REFINEMENTS = 5


def add_fission(found: Estimates) -> tuple[float, float] | None:
    """Returns the range of sizes that the pieces were fitted on; None if there is no fission."""
    sample, piece_size = found.sample, _piece_sizes(found.sample)
    splits = int((sample.split & ~sample.large).sum())
    given = [rate for rate in OF_FISSION if found.model.given.has(rate)]
    if len(given) == len(OF_FISSION):
        for rate in given:
            found.add_given(rate, found.model.given.line(rate))
        return EVERY_SIZE
    if given and piece_size.rows.sum() < curves.FEWEST_PIECES:
        lacking = listed(rate for rate in OF_FISSION if rate not in given)
        raise InputError(
            "study key model.given",
            f"it has {listed(given)}, and the census has no pieces to fit {lacking} to.",
            "Give those too.",
        )
    if not splits:
        message = (
            f"No colony{' on the mesh' if sample.split.any() else ''} split, so fission is zero."
        )
        found.notes.append(Note("no_fission", message, "info"))
        return None
    if piece_size.rows.sum() < curves.FEWEST_PIECES:
        message = "Colonies split, but their pieces were not measured, so fission is taken as zero."
        found.notes.append(Note("no_fission", message))
        return None
    if splits < FEWEST_FOR_A_TERM:
        message = f"The number and sizes of pieces rest on only {splits} of the colonies."
        found.notes.append(Note("few_splits", message))
    stayed, split = (
        sample.survived & ~sample.large & ~sample.ended_large,
        sample.split & ~sample.large,
    )
    found.regress(Observations.of_event("fission", sample, stayed, split, may_be_constant=True))
    found.regress(
        Observations("pieces", sample, split, sample.pieces[split], Poisson(), may_be_constant=True)
    )
    found.regress(piece_size)
    found.regress(spread_observations(piece_size, found.residuals(piece_size)))
    return EVERY_SIZE if "piece_size_spread" in given else sample.size_range(piece_size.rows)


def _piece_sizes(sample: Sample) -> Observations:
    """At the size seen, less the parent's, so that a constant is a constant share of the parent."""
    rows = sample.piece & ~sample.large & sample.measured_next
    return Observations(
        "piece_size",
        sample,
        rows,
        sample.size_next[rows] - sample.size[rows],
        Normal(),
        may_be_constant=True,
        evidence=sample.split & ~sample.large,
        baseline_slope=1.0,
    )


def limit_fission(found: Estimates, form: Form) -> None:
    """Turn fission off at the sizes where its extrapolated lines would create area."""
    sizes = np.linspace(form.mesh.edges[0], form.mesh.edges[-1], _GRID_POINTS)
    environments, area = found.sample.environments, form.scale.area_cm2
    limits = np.stack(
        [_safe_sizes(form, found.batch(at), sizes) for at in range(len(environments))], axis=1
    )
    found.add("fission.smallest", limits[..., 0], "derived")
    found.add("fission.largest", limits[..., 1], "derived")
    split_sizes = found.sample.size[found.sample.split & ~found.sample.large]
    for environment, (smallest, largest) in zip(environments, limits[0], strict=True):
        below = [f"below {area(smallest):.3g} {found.inputs.words.unit}"] * bool(
            smallest > sizes[0]
        )
        above = [f"above {area(largest):.4g} {found.inputs.words.unit}"] * bool(largest < sizes[-1])
        if where := " and ".join(below + above) if smallest <= largest else "at every size":
            message = (
                f"In {environment}, fission is zero {where}, where the fitted pieces would add up "
                "to more than the colony, and to more than it would grow to."
            )
            severity: Severity = "warning" if (split_sizes < smallest).any() else "info"
            found.notes.append(Note("fission_limited", message, severity, environment))


def _safe_sizes(form: Form, batch: Params, sizes: Array) -> Array:
    """[draw, 2]: the size below which fission creates area, and the first such above all splits.

    Where there is no such size, the limit lies far beyond the mesh.
    """
    assert form.pieces_fitted_on
    scale, beyond = form.scale, np.ptp(sizes)

    def log_mean_area(rate: str, sd: Curve) -> Array:
        return scale.log_area(scale.of_mean_area(form.line(rate)(batch, sizes), sd(batch, sizes)))

    of_a_piece = log_mean_area("piece_size", piece_spread(form))
    whole = np.maximum(scale.log_area(sizes), log_mean_area("growth", growth_spread(form)))
    safe = np.log(curves.pieces(form.line("pieces"))(batch, sizes)) + of_a_piece <= whole
    smallest = sizes[safe.argmax(axis=1)]
    too_large = ~safe & (sizes > np.maximum(smallest, form.pieces_fitted_on[1])[:, None])
    largest = np.where(too_large, sizes, sizes[-1] + beyond).min(axis=1)
    limits = np.column_stack([smallest - beyond * safe[:, 0], largest])
    return np.where(
        safe.any(axis=1, keepdims=True), limits, [sizes[-1] + beyond, sizes[0] - beyond]
    )


def add_fecundity(found: Estimates, group: str) -> None:
    """The exponent b of area^b, given or by nonlinear least squares, and any further factors."""
    settings = found.model.fecundity
    _add_exponent(found, settings.exponent_of(group), found.tables.get("fecundity"))
    for name, factor in settings.factors.items():
        found.add_given(name, factor.terms)
        if rows := found.tables.get(name):
            _fit_factor(found, name, factor.against, rows)


def _add_exponent(found: Estimates, given: float, rows: Rows | None) -> None:
    if rows:
        size, fecundity = np.log(rows.area_cm2), rows.values
        if len(np.unique(size[fecundity > 0])) < FEWEST_FOR_A_TERM:
            fault = f"has fewer than {FEWEST_FOR_A_TERM} sizes of fertile colonies of this group"
        elif np.isnan(_least_squares(size, fecundity, rows.weights[0])):
            fault = "gives no exponent between {:g} and {:g}".format(*_EXPONENT_LIMITS)
        else:
            fitted = [[_least_squares(size, fecundity, weights)] for weights in rows.weights]
            found.add("fecundity.exponent", fitted)
            return
        message = f"The table of fecundity {fault}, so the exponent is taken to be {given:g}."
        found.notes.append(Note("fecundity_not_fitted", message))
    found.add("fecundity.exponent", given, "given")


def _fit_factor(found: Estimates, name: str, against: str, rows: Rows) -> None:
    on = rows.area_cm2 if against == "area" else found.sample.scale.size(rows.area_cm2)
    design = np.vander(on, 2, increasing=True)
    plain = fit_weighted(design, rows.values, rows.weights, Logistic())
    lines = np.where(plain.identified[:, None], plain.coefficients, np.nan)
    if (separated := plain.identified & ~plain.converged).any():
        penalised = fit_weighted(
            design, rows.values, rows.weights[separated], Logistic(), firth=True
        )
        lines[separated] = penalised.coefficients
        found.fell_back |= separated
    if separated[0]:
        message = f"For {name}, size tells the outcome exactly, so Firth's correction was used."
        found.notes.append(Note("separation", message))
    errors = np.sqrt(np.diag(covariance(design, rows.values, lines[0], Logistic())))
    for at, term in enumerate(("intercept", against)):
        found.add(f"{name}.{term}", lines[:, at, None], std_error=errors[at])


def _least_squares(size: Array, fecundity: Array, weights: Array) -> float:
    """For each b the best a is known, so a grid over b that is made ever finer cannot miss."""
    low, high = _EXPONENT_LIMITS
    for _ in range(_REFINEMENTS):
        grid = np.linspace(low, high, _EXPONENTS_TRIED)
        shape = np.exp(grid[:, None] * (size - size.mean()))
        explained = (shape @ (weights * fecundity)) ** 2 / (shape**2 @ weights)
        best = int(explained.argmax())
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, _EXPONENTS_TRIED - 1)]
    return float(grid[best]) if _EXPONENT_LIMITS[0] < grid[best] < _EXPONENT_LIMITS[1] else np.nan


def add_settlement(found: Estimates) -> None:
    """ψ = recruits ÷ Σ over the parents of fecundity at their first size × years.

    One that is to be solved for is 1 until the rest of the model is there.
    """
    sample, settings = found.sample, found.model.recruitment
    found.add_given(
        "early_survival", {each.name: each.survival for each in found.model.early_stages}
    )
    if settings.method != "observed":
        found.add(
            "recruitment.settlement", 1.0 if settings.per_cm2 is None else settings.per_cm2, "given"
        )
        if settings.per_cm2 is not None:
            found.notes += _exponent_notes(found)
        return
    if formula := found.model.terms.formulas.get("recruitment"):
        _add_recruitment_terms(found, formula)
    parents, of_each = parent_years(found)
    pooled = too_few(found, parents)
    fecundity = totals(found, parents, pooled, of_each)
    if not fecundity[0].all():
        raise InputError(
            "study key model.fecundity",
            "no colony that could be a parent in some environment is large enough to breed.",
            "Lower `from_cm2`, or choose another method of recruitment.",
        )
    settlement = ratio(totals(found, sample.recruited, pooled, sample.followed), fecundity)
    error = ratio(settlement, np.sqrt(totals(found, sample.recruited, pooled)))
    found.add("recruitment.settlement", settlement, np.where(pooled, "borrowed", "fitted"), error)
    found.notes += _settlement_notes(sample, pooled)


def _add_recruitment_terms(found: Estimates, wanted: Formula) -> None:
    """A Poisson regression of the recruits that have some covariates, on the fecundity that has.

    Each recruit is a row with a count of 1 and no exposure, and each parent one with a count of 0.
    """
    parents, fecundity = parent_years(found)
    sample = replace(found.sample, size=np.nan_to_num(found.sample.size))
    has_both = sample.count_by_environment(sample.recruited) * ~too_few(found, parents) > 0
    rows = (parents | sample.recruited) & has_both[sample.environment]
    if not rows.any():
        message = "No recruit was seen, so the fit does without recruitment's terms."
        found.notes.append(Note("term_left_out", message))
        return
    exposure, counts = (fecundity[0] / sample.followed)[rows], sample.recruited[rows].astype(float)
    observed = Observations("recruitment", sample, rows & parents, counts, Poisson(exposure))
    observed = replace(observed, rows=rows, formula=found.borne(observed, wanted))
    if not (terms := observed.formula.terms[1:]):
        return
    idle = tuple(np.array(sample.environments)[~has_both].tolist())
    plain = Regression(observed, Structure("shared_slope", borrowers=idle))
    # Where a level has no recruit, half of one for each term is shared among all the parents.
    halves = (len(terms) + 1) / 2 * exposure / exposure.sum()
    penalised = replace(plain, observed=replace(observed, response=counts + halves))
    coefficients, unsettled = plain.coefficients(found.weights)
    if unsettled.any():
        coefficients[unsettled] = penalised.coefficients(found.weights[unsettled])[0]
    if unsettled[0]:
        message = "Some level has no recruits, so its effect on recruitment is only rough."
        found.notes.append(Note("separation", message))
    found.fell_back |= unsettled
    found.regressions["recruitment"] = regression = penalised if unsettled[0] else plain
    found.terms["recruitment"], lines = terms, regression.lines(coefficients)
    spread = covariance(regression.design, counts, coefficients[0], observed.family)
    for at in map(regression.terms.index, terms):
        name, errors = regression.terms[at].name, regression.std_errors(spread)[:, at]
        found.add(f"recruitment.{name}", lines[..., at], std_error=errors)


def parents_seen(found: Estimates) -> Parents:
    """The population's own, over the time that its census lasted."""
    sample = found.sample
    if not (own := sample.known & ~sample.lent).any():
        return Parents()
    followed = float(sample.followed[own].mean())
    if found.model.recruitment.method != "observed":
        return Parents(followed=followed)
    order = np.argsort(sample.visit[own])
    starts, ends = sample.visit[own][order], (sample.visit + sample.years)[own][order]
    # The time within any colony's interval.
    reached = np.maximum.accumulate(ends)
    years = np.sum(reached - np.maximum(starts, np.append(-np.inf, reached[:-1])))
    return Parents(float(parent_years(found, plain=True)[1][0, own].sum() / years), followed)


def parent_years(found: Estimates, *, plain: bool = False) -> tuple[Mask, Array]:
    """The rows that are parents; and [draw, row], their fecundity × years, with 0 for the rest.

    Unless it is `plain`, that is times the effects of recruitment's covariates.
    """
    sample, of_size = found.sample, found.model.fecundity
    parents = sample.survived if found.model.recruitment.parent_survives else sample.known
    curve = curves.fecundity(sample.scale, list(of_size.factors), of_size.from_cm2)
    params, of_recruits = found.batch(0), found.line("recruitment")
    values = curve(params, sample.size) * sample.years
    for term in () if plain else of_recruits.terms:
        own = term.value(sample.covariates, sample.size)
        values = values * np.exp(params[f"recruitment.{term.name}"] * own)
    return parents, np.where(parents, values, 0.0)


def _exponent_notes(found: Estimates) -> Iterator[Note]:
    if (exponent := found.values["fecundity.exponent"][0, 0]) != 1:
        size, unit = found.inputs.words.size, found.inputs.words.unit
        message = (
            f"Fecundity is {size} to the power {exponent:.3g}, so per_cm2 is taken as the "
            f"recruits of a colony of 1 {unit}, and larger colonies do not leave that many "
            f"a {unit}."
        )
        yield Note("given_rate_with_exponent", message)


def add_recruit_sizes(found: Estimates) -> None:
    """With the environments pooled: a mean, and a spread if enough recruits were measured."""
    sample, settings = found.sample, found.model.recruitment
    rows = measured_recruits(sample)
    count = int(rows.sum())
    mean, sd, skewness = moments(found, rows)
    if settings.size_cm2 is not None:
        found.add("recruit_size.mean", _given_size(found, settings.size_cm2), "given")
    elif count >= FEWEST_FOR_A_TERM and np.ptp(sample.size_next[rows]) > 1e-6:
        found.add("recruit_size.mean", mean, std_error=sd / np.sqrt(count))
        found.add("recruit_size.sd", sd, std_error=sd / np.sqrt(2 * (count - 1)))
        if settings.sizes == "skew_normal":
            found.add(
                "recruit_size.skewness", np.clip(skewness, -LARGEST_SKEWNESS, LARGEST_SKEWNESS)
            )
            if abs(skewness[0, 0]) > LARGEST_SKEWNESS:
                message = (
                    f"The recruits' sizes have a skewness of {skewness[0, 0]:.2f}, and a "
                    f"skew-normal can have at most {LARGEST_SKEWNESS}, which is used."
                )
                found.notes.append(Note("skewness_limited", message, "info"))
    else:
        smallest = np.nanmin([sample.size, sample.size_next])
        size = found.add(
            "recruit_size.mean", mean if count else smallest, "fitted" if count else "derived"
        )
        if sample.recruited.any() or settings.method != "observed":
            message = (
                f"Too few recruits were measured ({count}) to show a spread of sizes, so all "
                f"enter at {sample.scale.area_cm2(size[0, 0]):.3g} {found.inputs.words.unit}, "
                f"{'their geometric mean' if count else 'the smallest colony seen'}. "
                "To choose, set model.recruitment.size_cm2."
            )
            found.notes.append(Note("one_recruit_size", message))


def _given_size(found: Estimates, area_cm2: float) -> float:
    """Among a few classes, recruits go wholly into the one that holds their size."""
    scale, edges = found.sample.scale, found.model.class_edges_cm2
    if not edges:
        return float(scale.size(area_cm2))
    above = min(bisect_right(edges, area_cm2), len(edges) - 1)
    return float(scale.size(edges[above - 1 : above + 1]).mean())


def measured_recruits(sample: Sample) -> Mask:
    return sample.recruited & sample.measured_next


def _settlement_notes(sample: Sample, pooled: Mask) -> Iterator[Note]:
    counts = sample.count_by_environment(sample.recruited)
    for environment, count, borrows in zip(sample.environments, counts, pooled, strict=True):
        if borrows:
            message = (
                f"In {environment}, fewer than {FEWEST_FOR_A_TERM} colonies survived, "
                "so recruitment is that of all the environments together."
            )
            yield Note("borrowed", message, environment=environment)
        elif count == 0:
            message = (
                f"No recruit was seen in {environment}, so recruitment there is zero, "
                "in every resample too."
            )
            yield Note("no_recruits", message, environment=environment)
    if counts.any():
        followed = sample.followed[sample.recruited].mean()
        yield Note(
            "share_followed",
            f"Recruitment takes the tagged colonies to be {followed:.0%} of the group's coral in "
            "the plots where recruits were counted. If that is not so, set census.followed.",
            "info",
        )
