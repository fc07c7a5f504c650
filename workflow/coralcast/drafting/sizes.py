"""Which columns hold sizes."""

from collections.abc import Sequence

import numpy as np

from coralcast.drafting import vocabulary
from coralcast.drafting.draft import Draft
from coralcast.drafting.fields import Field
from coralcast.drafting.series import Series, in_series
from coralcast.drafting.tags import likeness

_WEIGHTS = {"area": 5, "size": 4, "diameter": 3.5, "length": 3, "width": 2, "height": 2}


def rank_sizes(draft: Draft) -> list[Series]:
    """The likeliest first. Columns that only their values speak for are a last resort."""
    numeric = [field for field in draft.free if field.is_numeric]
    # A visit at which every colony was dead has no numbers, but is still a visit.
    blank = [f for f in draft.fields if f.header.when and f not in numeric and not f.is_dates]
    series = [each for each in in_series([*numeric, *blank]) if set(each.fields) & set(numeric)]
    scores = {each: _score(each, numeric) for each in series}
    ranked = sorted((each for each in scores if scores[each] > 0), key=lambda each: -scores[each])
    return [each for each in ranked if _weight(each)] or ranked


def _weight(series: Series) -> float:
    if series.measure:
        return _WEIGHTS[series.measure]
    return 2 if series.header.unit or (len(series.fields) > 1 and not series.header.words) else 0


def _score(series: Series, numeric: Sequence[Field]) -> float:
    header, field = series.header, max(series.fields, key=lambda each: len(each.counts))
    values = np.concatenate([each.numbers for each in series.fields])
    values = values[np.isfinite(values)]
    weight = _weight(series)
    if header.has(vocabulary.NOT_A_SIZE) or (header.unit or "").endswith("3"):
        return 0
    if np.isin(values, (0, 1)).all() and not field.is_named("size"):
        return 0
    if not weight and (field.is_dates or (field.is_whole and len(series.fields) == 1)):
        return 0
    return float(
        weight
        + 10 * field.is_named("size")
        + (1 if header.logged else (values > 0).sum() / max(1, (values != 0).sum()))
        + max(each.filled.mean() for each in series.fields)
        + field.precision
        + 0.5 * bool(header.unit)
        + 0.5 * (series.measure == "area" and _has_perimeter(field, numeric))
        - 2 * bool(header.logged)
        - 1.5 * header.has(vocabulary.LESSER_SIZE)
    )


def _has_perimeter(area: Field, others: Sequence[Field]) -> bool:
    """No flat shape has more area than P²/4π, and round ones come near: a surface has more."""
    for other in others:
        if other is not area and likeness(area.numbers, other.numbers) > 0.9:
            both = (area.numbers > 0) & (other.numbers > 0)
            logs = np.log(area.numbers[both]) + np.log(4 * np.pi) - 2 * np.log(other.numbers[both])
            if np.log(0.6) < np.quantile(logs, 0.95) < 0.02:
                return True
    return False
