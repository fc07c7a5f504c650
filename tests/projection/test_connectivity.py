"""Larvae between sites, against the block matrix written out in full."""

import numpy as np
import pandas as pd
import pytest

import coralcast
from tests.levels import at_site, census_by_site, fits_of
from tests.projection.test_resilience import vector_of
from tests.support import PLAIN_FUTURE, PLAIN_MODEL

SITES = {
    "Source": at_site("Source", 1, recruits=40, survival=1.5),
    "Sink": at_site("Sink", 2, recruits=8, survival=-0.3),
}
SHARES = [("Source", "Source", 0.6), ("Source", "Sink", 0.3), ("Sink", "Sink", 0.5)]
PLAIN = {"model": PLAIN_MODEL | {"bins": 25}, "uncertainty": {"resamples": 0}}
FUTURE = PLAIN_FUTURE | {"until": 2060, "trajectories": 1}


def connected(folder, shares, parts=None, projection=FUTURE, **keys):
    if shares is not None:
        path = folder / "larvae.csv"
        pd.DataFrame(shares, columns=["source", "sink", "share"]).to_csv(path, index=False)
        projection = projection | {"connectivity": str(path)}
    parts = SITES.values() if parts is None else parts
    return fits_of(census_by_site(folder, *parts, projection=projection, **PLAIN | keys))


def block_matrix(fits, shares):
    """With ψ′ as the recruits seen at a site ÷ the larvae that its sources' survivors sent it."""
    kernels = {site: fit.kernel() for (_, site), fit in fits.items()}
    made = {site: rows.query("fate == 'alive'")["size"].sum() for site, rows in SITES.items()}
    share = {(source, sink): each for source, sink, each in shares}

    def block(sink, source):
        own, theirs = kernels[sink], kernels[source]
        sent = sum(share.get((site, sink), 0) * made[site] for site in kernels)
        settlement = (SITES[sink]["fate"] == "recruit").sum() / sent
        larvae = share.get((source, sink), 0) * theirs.P.sum(axis=0) * theirs.area_cm2
        recruits = settlement * np.outer(own.F[:, -1] / own.F[:, -1].sum(), larvae)
        return recruits + own.P if sink == source else recruits

    return np.block([[block(sink, source) for source in kernels] for sink in kernels])


@pytest.mark.parametrize("shares", [SHARES, [*SHARES, ("Sink", "Source", 0.5)]])
def test_the_system_is_its_block_matrix(tmp_path, shares):
    fits = connected(tmp_path, shares)
    found, matrix = coralcast.project(list(fits.values())), block_matrix(fits, shares)
    (values, right), left = np.linalg.eig(matrix), np.linalg.eig(matrix.T)
    stable, worth = right[:, values.real.argmax()].real, left[1][:, left[0].real.argmax()].real
    assert found.system_lambda["lambda"][0] == pytest.approx(values.real.max())
    each = (stable * worth).reshape(2, -1).sum(axis=1) / (stable @ worth)
    assert found.site_contributions["elasticity"].tolist() == pytest.approx(each, abs=1e-5)
    of_a_recruit = np.array(
        [
            own @ fit.kernel().F[:, -1] / fit.kernel().F[:, -1].sum()
            for own, fit in zip(worth.reshape(2, -1), fits.values(), strict=True)
        ]
    )
    assert found.site_contributions["recruit_value"].tolist() == pytest.approx(
        of_a_recruit / of_a_recruit.mean(), abs=1e-5
    )

    start = np.concatenate([*map(vector_of, fits.values())])
    area_cm2 = np.concatenate([fit.kernel().area_cm2 for fit in fits.values()])
    last = (np.linalg.matrix_power(matrix, 2060 - 2017) @ start * area_cm2).reshape(2, -1)
    cover = found.cover.query("group == 'Alpha' and year == 2060")["median_cm2"]
    assert cover.tolist() == pytest.approx(last.sum(axis=1))
    assert found.system_cover["median"].iloc[-1] == pytest.approx(last.sum() / (start @ area_cm2))


def test_a_sink_persists_beside_a_source_and_dies_out_alone(tmp_path):
    def of_the_sink(shares):
        future = {"until": 2080, "trajectories": 20, "cover_percent": 30, "whole_colonies": True}
        fits = connected(tmp_path, shares, projection=future)
        assert fits["Alpha", "Sink"].table("lambda")["lambda"][0] < 0.85
        found = coralcast.project(list(fits.values()))
        cover, risk = (t.query("site == 'Sink'").iloc[-1] for t in (found.cover, found.collapse))
        return cover["median"], risk["extinction"]

    (alone, is_lost), (beside, is_still_lost) = of_the_sink(None), of_the_sink(SHARES)
    assert alone < 1e-4 < 0.1 < beside
    assert (is_lost, is_still_lost) == (1, 0)


@pytest.mark.parametrize("space", [{}, {"cover_percent": 40}])
def test_the_identity_gives_each_sites_own_projection_with_everything_on(tmp_path, space):
    parts = [*SITES.values(), at_site("Source", 3, taxon="Beta", year=2014)]
    (tmp_path / "sites.csv").write_text("site\nSource\nSink\n")
    chances = pd.DataFrame({"site": [*SITES], "probability": [0.1, 0.5], "scenario": "hot"})
    chances.merge(pd.DataFrame({"year": [2010, 2100]}), how="cross").to_csv(tmp_path / "p.csv")
    outplant = {"group": "Alpha", "colonies": 500, "size_cm2": 20}
    keys = {
        "model": {"bins": 20},
        "uncertainty": {"resamples": 40},
        "sites": str(tmp_path / "sites.csv"),
        "climate": {"probability": str(tmp_path / "p.csv")},
        "environments": {
            "stress": {"like": "normal", "multiply": {"recruitment": 0.5}},
            "cyclone": {"like": "normal", "multiply": {"survival": 0.5}, "probability": 0.1},
        },
        "actions": {"nursery": {"outplant": outplant, "to": 2020}},
    }
    future = {"until": 2030, "trajectories": 6} | space
    alone, identity = (
        coralcast.project(list(connected(tmp_path, shares, parts, future, **keys).values()))
        for shares in (None, [(site.upper(), site, 1) for site in SITES])
    )
    for table in ("cover", "stochastic_growth", "actions", "risk_split", "recovery"):
        pd.testing.assert_frame_equal(getattr(identity, table), getattr(alone, table), rtol=1e-8)


def test_a_site_that_was_searched_twice_as_hard_sends_and_is_worth_no_more(tmp_path):
    def growth_rate(parts, **census):
        fits = connected(tmp_path, [*SHARES, ("Sink", "Source", 0.5)], parts, census=census)
        found = coralcast.project(list(fits.values()))
        return [found.system_lambda["lambda"][0], found.site_contributions["recruit_value"][0] / 10]

    twice = [*SITES.values(), SITES["Sink"].assign(colony=lambda own: own["colony"] + "b")]
    effort = pd.DataFrame({"site": [*SITES], "area_searched": [10, 20]})
    effort.merge(pd.DataFrame({"date": [2016, 2017]}), how="cross").to_csv(tmp_path / "e.csv")
    plain = growth_rate(None)
    assert growth_rate(twice, effort=str(tmp_path / "e.csv")) == pytest.approx(plain, abs=1e-3)
    assert growth_rate(twice) != pytest.approx(plain, abs=3e-3)


@pytest.mark.parametrize(
    ("more", "keys", "message"),
    [
        ([("Sink", "Source", 0.6)], {}, "line 5.*shares of Sink's larvae add up to 1.1"),
        ([("Sink", "Sorce", 0.1)], {}, "line 5.*no site 'Sorce'.*Source"),
        ([("sink", "Sink", 0.1)], {}, "line 5.*already have a share"),
        ([("Sink", "Source", -1)], {}, "line 5.*negative"),
        ([], {"by": []}, r"Set `by: \[site\]`"),
        ([], {"projection": {"recruits_from_elsewhere": 0.2}}, "Remove `recruits_from_elsewhere`"),
    ],
)
def test_a_table_that_cannot_be_true_is_refused_by_its_line(tmp_path, more, keys, message):
    with pytest.raises(coralcast.InputError, match=message):
        connected(tmp_path, [*SHARES, *more], **keys)


def test_a_site_that_no_larvae_reach_is_named(tmp_path):
    fits = connected(tmp_path, [("Source", "Sink", 0.5)])
    with pytest.warns(coralcast.CoralcastWarning, match="No larvae reach Source"):
        coralcast.project(list(fits.values()))


def test_dates_a_few_days_apart_are_one_interval(tmp_path):
    def growth_rate(days):
        first = pd.Timestamp("2016-03-01") + pd.to_timedelta(np.resize(days, 200), "D")
        parts = [rows.assign(date=first[: len(rows)].strftime("%F")) for rows in SITES.values()]
        parts[1]["date"] = "2016-03-01"
        fits = connected(tmp_path, [*SHARES, ("Sink", "Source", 0.5)], parts)
        return coralcast.project(list(fits.values())).system_lambda["lambda"][0]

    assert growth_rate([0, 1, 2, 3]) == pytest.approx(growth_rate([0]), abs=1e-3)


def test_a_reef_that_was_wiped_out_is_recolonised_whatever_the_unit_of_effort(tmp_path):
    wiped = at_site("Sink", 5, year=2017, recruits=0, survival=-50)
    parts = [*SITES.values(), at_site("Source", 4, year=2017, recruits=40, survival=1.5), wiped]

    def covers(area, **space):
        effort = pd.DataFrame({"site": [*SITES], "area_searched": area})
        years = pd.DataFrame({"date": [2016, 2017, 2018]})
        effort.merge(years, how="cross").to_csv(path := tmp_path / "e.csv")
        future = {"until": 2022, "trajectories": 1} | space
        shares = [*SHARES, ("Sink", "Source", 0.5)]
        fits = connected(tmp_path, shares, parts, future, census={"effort": str(path)})
        cover = coralcast.project(list(fits.values())).cover
        return cover.query("group == 'Alpha' and year == 2022")["median_cm2"].tolist()

    assert covers(100) == pytest.approx(unbounded := covers(1, substrate_cm2="unlimited"))
    assert min(unbounded) > 0


def test_the_effort_that_is_solved_for_would_do_at_that_site_alone(tmp_path):
    def projected(colonies, **more):
        action = {"outplant": {"colonies": colonies, "size_cm2": 20}, **more}
        fits = connected(tmp_path, SHARES, None, FUTURE | {"until": 2025}, actions={"a": action})
        return coralcast.project(list(fits.values()))

    least = projected(1, solve={"year": 2025}).least_effort.set_index("site")["effort"]["Sink"]
    for colonies in (least, least - 1):
        last = projected(colonies, at={"site": "sink"}).actions.query("year == 2025")
        own = last.query("group == 'Alpha'").set_index("site")
        assert (own.loc["Sink", "cover"] >= 1) == (colonies == least)
        assert own.loc["Source", "gain"] == 0
    with pytest.raises(coralcast.InputError, match="no population is fitted at site 'East'"):
        projected(1, at={"site": "East"})
