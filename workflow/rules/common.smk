# What the rules share: how a script is called, and how a rule finds its study.

from coralcast.pipeline.census_paths import CensusPaths
from coralcast.pipeline.fingerprint import code_digest
from coralcast.pipeline.listings import listed_runs, listing_path

WORK = "results/{study}/work"
LOGS = "results/{study}/logs"


wildcard_constraints:
    study="[^/]+",
    population="[a-z0-9-]+",
    run="[a-z0-9-]+",


def job(name):
    """Snakemake tracks the digest, and not the two paths, so moving the project reruns nothing."""
    script = Path(workflow.basedir) / "scripts" / f"{name}.py"
    return {"python": Path(sys.executable), "script": script, "code": code_digest(script)}


def settings(part):
    """A rule's own part of its study, as text that Snakemake can compare."""
    return lambda wildcards: part(PLANS[wildcards.study].study).model_dump_json()


def study_file(wildcards):
    return PLANS[wildcards.study].study.file


def users_files(stage):
    """They are `ancient`, as `users_digest` tells when they have really changed."""
    return lambda wildcards: [ancient(path) for path in PLANS[wildcards.study].paths(stage)]


def users_digest(stage):
    return lambda wildcards: PLANS[wildcards.study].digests[stage]


def census_of(study):
    return CensusPaths(Path(checkpoints.read_census.get(study=study).output.census))


def populations_of(study):
    return census_of(study).populations() if PLANS[study].has("census") else []


def of_population(path):
    """One of a population's files in the census folder."""
    return lambda wildcards: str(path(census_of(wildcards.study), wildcards.population))


def for_each_population(path):
    return lambda wildcards: expand(
        path, study=wildcards.study, population=populations_of(wildcards.study)
    )


def listings_of(study):
    return Path(checkpoints.list_models.get(study=study).output.listings)


def runs_of(study):
    return listed_runs(listings_of(study)) if PLANS[study].has("netcdf") else []


def for_each_run(path):
    return lambda wildcards: expand(path, study=wildcards.study, run=runs_of(wildcards.study))


def cmip_downloads(wildcards):
    runs = list(PLANS[wildcards.study].cmip_runs)
    return expand(rules.download_cmip.output.fetched, study=wildcards.study, run=runs)


def cache_setting(wildcards):
    return PLANS[wildcards.study].study.settings.climate.download.folder


def cache_path(wildcards):
    return PLANS[wildcards.study].study.cache


def if_study_has(part, path):
    return lambda wildcards: (
        expand(path, study=wildcards.study) if PLANS[wildcards.study].has(part) else []
    )


def everything(wildcards):
    """Every output, as with the report alone a failed job could pass for "Nothing to be done"."""
    of_part = {
        "coraltemp": [rules.download_coraltemp],
        "observations": [rules.read_observations],
        "netcdf": [rules.list_models, rules.extract_sst],
        "climate": [rules.compute_dhw],
        "futures": [rules.fit_stress],
        "census": [rules.read_census, rules.fit_rates, rules.resample_rates, rules.build_kernels]
        + [rules.analyse_kernels, rules.project_cover, rules.draw_population],
    }
    paths = []
    for study, plan in PLANS.items():
        steps = [rules.write_tables, rules.draw_figures, rules.write_report]
        steps += [step for part, its in of_part.items() if plan.has(part) for step in its]
        outputs = [str(path) for step in steps for path in step.output]
        paths += expand(outputs, study=study, population=populations_of(study), run=runs_of(study))
        paths += expand(rules.download_cmip.output, study=study, run=list(plan.cmip_runs))
    return paths
