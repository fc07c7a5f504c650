# The files of a study whose names are known only once a checkpoint has run.

from functools import cache
from types import SimpleNamespace

from coralcast.pipeline.census_paths import CensusPaths, Index
from coralcast.pipeline.listings import listed_runs, listing_path
from coralcast.pipeline.plan import site_slug
from coralcast.projection.membership import communities, touches
from coralcast.study.loaded import Study


def census_of(study):
    step = checkpoints.read_census if PLANS[study].has("census") else checkpoints.list_groups
    return CensusPaths(Path(step.get(study=study).output.census))


def groups_folder(wildcards):
    plan = PLANS[wildcards.study]
    step = rules.read_census if plan.has("census") else rules.list_groups
    return expand(step.output, study=wildcards.study) if plan.has("populations") else []


def index_of(study):
    return census_of(study).read_index() if PLANS[study].has("populations") else Index()


def communities_of(study):
    return _communities(study, index_of(study))


@cache
def _communities(study, index):
    return communities(index.names, PLANS[study].study.substrate_cm2)


def listings_of(study):
    return Path(checkpoints.list_models.get(study=study).output.listings)


def runs_of(study):
    return listed_runs(listings_of(study)) if PLANS[study].has("netcdf") else []


def of_population(path):
    """One of a population's files in the census folder."""
    return lambda wildcards: str(path(census_of(wildcards.study), wildcards.population))


def own_settings(part):
    """The part of the study that one population's job needs, so that no other's model counts."""

    def text(wildcards):
        name = index_of(wildcards.study).name(wildcards.population)
        return part(PLANS[wildcards.study].study, name).model_dump_json()

    return text


def for_each_population(path):
    """Those of the job's own group, or of the whole study if it has none."""

    def paths(wildcards):
        index, taxa = index_of(wildcards.study), wildcards.get("taxa")
        populations = index.compared[taxa] if taxa else index.populations
        return expand(path, study=wildcards.study, population=populations)

    return paths


def for_each_run(path):
    return lambda wildcards: expand(path, study=wildcards.study, run=runs_of(wildcards.study))


def every_series(wildcards):
    traced = index_of(wildcards.study).traced
    return expand(rules.trace_growth.output, study=wildcards.study, population=traced)


def every_contrast(wildcards):
    groups = list(index_of(wildcards.study).compared)
    return expand(rules.compare_levels.output, study=wildcards.study, taxa=groups)


def every_answer(wildcards):
    keys = PLANS[wildcards.study].study.settings.analyses
    names = {"population": index_of(wildcards.study).populations}
    return expand(
        "results/{study}/work/{key}/{population}", study=wildcards.study, key=keys, **names
    )


def every_projection(wildcards):
    names = {"community": list(communities_of(wildcards.study))}
    return expand(rules.project_cover.output, study=wildcards.study, **names)


def every_action(wildcards):
    plan = PLANS[wildcards.study]
    return [
        path
        for action, name in plan.actions.items()
        for community, members in communities_of(wildcards.study).items()
        if touches(plan.study.settings.actions[name], members)
        for path in expand(
            rules.project_action.output, study=wildcards.study, action=action, community=community
        )
    ]


def every_split(wildcards):
    is_asked = PLANS[wildcards.study].study.settings.variance_split
    names = {"community": list(communities_of(wildcards.study)) if is_asked else []}
    return expand(rules.split_variance.output, study=wildcards.study, **names)


def if_by_degree(paths):
    return lambda wildcards: paths(wildcards) if PLANS[wildcards.study].has("by_degree") else []


def every_block(wildcards):
    names = {"population": index_of(wildcards.study).populations}
    blocks = list(PLANS[wildcards.study].blocks)
    return expand(rules.sweep_block.output, study=wildcards.study, block=blocks, **names)


def cmip_downloads(wildcards):
    runs = list(PLANS[wildcards.study].cmip_runs)
    return expand(rules.download_cmip.output, study=wildcards.study, run=runs)


def everything(wildcards):
    """Every output, as with the report alone a failed job could pass for "Nothing to be done"."""
    of_part = {
        "coraltemp": [rules.download_coraltemp],
        "observations": [rules.read_observations],
        "netcdf": [rules.list_models, rules.extract_sst],
        "archives": [rules.checksum_archives],
        "climate": [rules.compute_dhw],
        "futures": [rules.fit_stress],
        "populations": [rules.fit_rates, rules.resample_rates, rules.build_kernels]
        + [rules.analyse_kernels, rules.draw_population],
        "by_degree": [rules.fit_heat],
    }
    paths = []
    for study, plan in PLANS.items():
        steps = [rules.write_tables, rules.draw_figures, rules.write_report]
        steps += [step for part, its in of_part.items() if plan.has(part) for step in its]
        names = {"population": index_of(study).populations, "run": runs_of(study)}
        outputs = [str(path) for step in steps for path in step.output]
        paths += expand(outputs, study=study, site=list(plan.climates), **names)
        own = SimpleNamespace(study=study)
        paths += [*cmip_downloads(own), *every_series(own), *every_contrast(own), *every_block(own)]
        paths += [*groups_folder(own), *every_answer(own)]
        paths += [*every_projection(own), *every_action(own), *every_split(own)]
    return paths
