"""The same simulated census and mesh in coralcast and in R, on one thread each, in CPU time."""

import io
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from scipy.stats import norm

import coralcast
from coralcast.fitting.bootstrap import resample_rates
from coralcast.ipm.kernel import build_kernel, draws_matrices
from coralcast.ipm.life_cycle import life_cycle
from coralcast.ipm.long_run import resampled_growth
from coralcast.projection.project import step_through
from tests.benchmarks.measuring import cost_of_run, cpu_seconds, in_new_process
from tests.support import PLAIN_MODEL, simulated_transitions

GROUPS, DRAWS, YEARS, PLOTS = "ABCD", 1000, 83, 15
TARGETS = {"resample": 30, "mixed": 20, "trajectories": 20, "own kernels": 5, "study": 25}


# R gets one pass too.
once = partial(cpu_seconds, repeats=1)


def simulated_census():
    """150 colonies and 20 recruits a group and year, in plots that differ in survival."""
    luck = np.random.default_rng(1).normal(0, 0.9, PLOTS)
    parts = (
        simulated_transitions(
            [at, year, plot], 10, plot % 3 + (plot % 3 == 0), year, group, survival + luck[plot]
        ).assign(plot=plot, colony=lambda rows, plot=plot: rows["colony"] + f"/{plot}")
        for at, group in enumerate(GROUPS)
        for year, survival in {2016: 0.3, 2017: -0.7}.items()
        for plot in range(PLOTS)
    )
    return pd.concat(parts)


def fitted(folder, rows, **survival):
    rows.to_csv(folder / "own.csv", index=False)
    census = {"files": str(folder / "own.csv"), "layout": "transitions"}
    lines = {"survival": {"shape": "one_line", **survival}, "growth_spread": "one_line"}
    model = PLAIN_MODEL | {"structure": lines}
    return coralcast.fit(
        coralcast.read_census(coralcast.load_study({"census": census, "model": model}))
    )


def resampling(fit):
    population, inputs = fit.population, fit.study.resample_inputs(fit.population.name)
    draws = resample_rates(fit.rates, population.transitions, population.measurements, inputs)
    return resampled_growth(fit.rates.form, draws, "normal")


def ours(folder, census, schedule):
    """Seconds for each piece of work, and the numbers that R must give too."""
    first = census[census["taxon"] == GROUPS[0]]
    normal, stress = (fitted(folder, first[first["date"] == year]) for year in (2016, 2017))
    mixed = fitted(folder, first[first["date"] == 2016], random_effects=["plot"])
    form = normal.rates.form
    mesh = {
        "name": "one",
        "bins": form.mesh.bins,
        "lower": form.mesh.edges[0],
        "upper": form.mesh.edges[-1],
    }
    held = dict(zip(["smallest", "largest"], form.growth_fitted_on, strict=True))
    pd.DataFrame([mesh | held]).to_csv(folder / "meshes.csv", index=False)

    model = life_cycle(form)
    kernels = [build_kernel(model, each.rates.parameters["normal"]).K for each in (normal, stress)]
    start, area = norm.pdf(np.log(model.area_cm2), 3.5, 1.2), np.vander(model.area_cm2, 2, True)

    def with_own_kernels():
        each = (draws_matrices(model, fit.draws, "normal", DRAWS) for fit in (normal, stress))
        for years, *own in zip(schedule, *each, strict=True):
            step_through(own, years[None], start, area)

    seconds = {
        "resample": once(lambda: resampling(normal)) / DRAWS,
        "mixed": once(lambda: resampling(mixed)) / DRAWS,
        "trajectories": once(lambda: step_through(kernels, schedule, start, area)),
        "own kernels": once(with_own_kernels),
    }
    plain, with_plots = (coralcast.analyse(fit.kernel()).growth_rate for fit in (normal, mixed))
    last = step_through(kernels, schedule, start, area)[0, -1, 0]
    checks = {
        "lambda": plain,
        "tuned lambda": plain,
        "mixed lambda": with_plots,
        "log colonies": last,
    }
    return seconds, checks


def whole_study(folder):
    """With every default, which is more than the script in R works out."""
    keys = {
        "census": {"files": ["census.csv"], "layout": "transitions"},
        "environments": {"stress": {"years": [2017]}},
        "climate": {"probability": ["probability.csv"]},
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(keys))
    return in_new_process(cost_of_run, folder / "study.yaml", 1)["CPU seconds"]


def in_r(folder):
    script, one_thread = Path(__file__).with_name("baseline.R"), {"OMP_NUM_THREADS": "1"}
    done = subprocess.run(
        ["Rscript", script, folder],
        env=os.environ | one_thread,
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    found = pd.read_csv(io.StringIO(done.stdout), header=None, index_col=0)[1].to_dict()
    # Every draw costs R the same, so a few stand for all.
    for kind in ("plain", "tuned"):
        found[f"{kind} study"] = len(GROUPS) * DRAWS * found[f"{kind} study draw"]
    return found


def main():
    if not shutil.which("Rscript"):
        sys.exit("This benchmark needs R with lme4: on Debian, r-base-core and r-cran-lme4.")
    warnings.simplefilter("ignore", coralcast.CoralcastWarning)
    census = simulated_census()
    schedule = (np.random.default_rng(2).random((DRAWS, YEARS)) < 0.4).astype(np.int8)
    chances = pd.concat(
        pd.DataFrame(
            {
                "scenario": f"s{end}",
                "year": range(2019, 2101),
                "probability": np.linspace(0.1, end, 82),
            }
        )
        for end in (0.2, 0.5, 0.8, 1.0)
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        census.to_csv(folder / "census.csv", index=False)
        chances.to_csv(folder / "probability.csv", index=False)
        np.savetxt(folder / "schedule.csv", schedule, fmt="%d", delimiter=",")
        seconds, checks = ours(folder, census, schedule)
        theirs = in_r(folder)
        for check, value in checks.items():
            print(f"{check}: {value:.7f}, and in R {theirs[f'check {check}']:.7f}")
            np.testing.assert_allclose(value, theirs[f"check {check}"], rtol=1e-4)
        seconds["study"] = whole_study(folder)
    table = pd.DataFrame({"coralcast": seconds})
    for kind in ("plain", "tuned"):
        table[f"{kind} R"] = [theirs.get(f"{kind} {work}", np.nan) for work in table.index]
    ratios = table[["plain R", "tuned R"]].div(table["coralcast"], axis=0).add_prefix("× ")
    print("\nCPU seconds, and how many times faster coralcast is. R's study is from 25 draws.")
    print(table.join(ratios).assign(target=TARGETS).to_string(float_format="{:.4g}".format))


if __name__ == "__main__":
    main()
