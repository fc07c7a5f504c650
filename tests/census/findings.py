"""What a small census gave, in a form to compare with values worked by hand."""

import pytest

import coralcast
from tests.support import census_of


def found(census, check):
    rows = census.issues[census.issues["check"] == check]
    return list(zip(rows["line"], rows["colony"], strict=True))


def refused(folder, rows, settings=None):
    with pytest.raises(coralcast.InputError) as caught:
        census_of(folder, rows, {"newcomers": "tagged"} | (settings or {}))
    errors = caught.value.issues.query("severity == 'error'").dropna(subset="line")
    return list(zip(errors["line"], errors["check"], strict=True))


def lengths(census):
    return census.transitions["years"].tolist()


def steps(census):
    rows = census.transitions[["fate", "area_cm2", "area_next_cm2"]].fillna(0)
    return sorted(map(tuple, rows.to_numpy()))
