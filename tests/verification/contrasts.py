"""Whether the contrast between two simulated sites that do not differ holds zero."""

import tempfile
from pathlib import Path

import numpy as np

import coralcast
from tests.levels import at_site, census_by_site, fits_of


def holds_zero(seed, uncertainty, bins=50):
    """Each site has 80 colonies, and a number of recruits that varies as counts do."""
    recruits = np.random.default_rng(seed).poisson(10, 2)
    sites = [at_site(name, [seed, at], recruits=recruits[at]) for at, name in enumerate("AB")]
    with tempfile.TemporaryDirectory() as folder:
        keys = {"uncertainty": uncertainty, "model": {"bins": bins}, "seed": seed}
        fits = fits_of(census_by_site(Path(folder), *sites, **keys))
    (contrast,) = coralcast.compare(list(fits.values())).contrasts.to_dict("records")
    return contrast["lower"] <= 0 <= contrast["upper"]
