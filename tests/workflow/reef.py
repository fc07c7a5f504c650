"""A small simulated study in a folder of its own, run through real Snakemake."""

import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from coralcast.names import slug
from tests.conftest import ROOT
from tests.support import simulated_transitions

CORALCAST = [sys.executable, "-c", "from coralcast.cli import main; main()", "run", "reef.yaml"]
GROUPS = ["Alpha", "=../$(id) {sample} $a_b$ <b>x</b> 珊瑚"]
PROJECTIONS = {f"project_cover/{slug('all')}"}
"""The groups share their space, and so are projected in one job."""
FROM_ARCHIVES = {"census_heat", "observed_dhw", "observed_gaps", "sea_cells", "bias_correction"}
"""The tables that only observations and NetCDF files fill."""
FROM_TERMS = {"effects", "lambda_by_covariate", "covariate_contrasts", "rates_by_covariate"}
FROM_SYSTEMS = {"risk_split", "system_lambda", "system_cover", "site_contributions"}
FROM_LEVELS = {"contrasts", "contrast_ltre", "ranking"}
FROM_ANALYSES = {
    *("variants", "variant_projections", "size_survey", "survey_profile"),
    *("matrix", "counted_matrix", "counted_lambda", "acidification"),
    *("transforms", "box_cox", "growth_residuals", "growth_summary", "perturbation"),
    *("target_changes", "rate_response", "signature_sizes", "signature_means"),
}
FROM_QUESTIONS = {
    *("heat_slopes", "heat_response", "heat_intervals", "heat_beyond", "least_effort", "variance"),
    *("hindcast", "hindcast_sizes", "hindcast_skill", "calibration", "residuals"),
}
NO_EXPORTS = {"exports": {"figures": [], "kernels": False}}
STUDY = {
    "title": "A simulated reef {study} `id`",
    "census": {"files": ["surveys/*.csv"], "layout": "transitions"},
    "environments": {"stress": {"like": "normal", "multiply": {"survival": 0.7}}},
    "model": {"bins": 40},
    "uncertainty": {"resamples": 40},
    "climate": {"sst": ["sst.csv"], "mmm": 27},
    "projection": {"until": 2040, "trajectories": 40},
    "exports": {"figures": ["csv"], "kernels": True},
}


def simulated_temperatures(seed=1):
    months = pd.period_range("2015-01", "2045-12", freq="M")
    season = 25 + 2 * np.cos(2 * np.pi * (months.month - 2) / 12)
    rng = np.random.default_rng(seed)
    return pd.concat(
        pd.DataFrame({"scenario": scenario, "model": "sim-1", "date": months}).assign(
            sst=(season + rng.normal(np.linspace(0, warming, len(months)), 0.6)).round(2)
        )
        for scenario, warming in {"low": 0.5, "high": 1.5}.items()
    )


@dataclass
class Run:
    code: int
    output: str
    jobs: set
    """Each is a rule's name, with `/` and the population's slug if it has one."""

    @property
    def last_line(self):
        return self.output.strip().splitlines()[-1]


@dataclass
class Reef:
    folder: Path

    def create(self):
        (self.folder / "surveys").mkdir(parents=True)
        rows = pd.concat(simulated_transitions(n, taxon=name) for n, name in enumerate(GROUPS))
        rows.to_csv(self.folder / "surveys/2016.csv", index=False)
        simulated_temperatures().to_csv(self.folder / "sst.csv", index=False)
        self.set()
        return self

    def set(self, **keys):
        (self.folder / "reef.yaml").write_text(yaml.safe_dump(STUDY | keys))

    @property
    def results(self):
        return self.folder / "results/reef"

    def command(self, cores=1, project=ROOT):
        snakemake = [sys.executable, "-m", "snakemake", "--snakefile", project / "Snakefile"]
        return [*snakemake, "--cores", str(cores), "--config", "studies=reef.yaml"]

    def run(self, env=None, **options):
        before = self._logs()
        done = call(self.command(**options), self.folder, env=env)
        jobs = {job for job, time in self._logs().items() if before.get(job) != time}
        return Run(done.returncode, done.stdout, jobs)

    def table(self, name):
        return pd.read_csv(self.results / f"tables/{name}.csv")

    def tables(self):
        return {path.name: path.read_bytes() for path in self.results.glob("tables/*")}

    def published(self):
        """The bytes of everything that people read."""
        files = (path for path in self.results.rglob("*") if path.is_file())
        named = {path.relative_to(self.results).as_posix(): path for path in files}
        return {
            name: path.read_bytes()
            for name, path in named.items()
            if not name.startswith((".work/", "logs/"))
        }

    def _logs(self):
        logs = self.results / ".work/logs"
        return {
            path.relative_to(logs).with_suffix("").as_posix(): path.stat().st_mtime_ns
            for path in logs.rglob("*.log")
        }


def call(command, folder, **options):
    return subprocess.run(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )


def of_groups(rules, groups=GROUPS):
    return {f"{rule}/{slug(group)}" for rule in rules for group in groups}
