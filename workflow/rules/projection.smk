# A community is one population, or all that share a substrate.

from coralcast.projection.membership import donors

PROJECT = (
    "{params.python:q} {params.script:q} --log {log:q} --settings {params.settings:q}"
    " --fits {input.fits:q} --draws {input.draws:q} --starts {input.starts:q}"
    " --slopes {input.slopes:q} --stress {input.stress:q} --heat {input.heat:q}"
    " --study-file {params.study_file:q} --results {output.results:q}"
)


def members_of(wildcards):
    return communities_of(wildcards.study)[wildcards.community]


def slugs_to_read(wildcards):
    """The members', and then those of any populations whose rates its outplants have."""
    plan, names = PLANS[wildcards.study], members_of(wildcards)
    if wildcards.get("action"):
        action = plan.study.settings.actions[plan.actions[wildcards.action]]
        names += donors(action, names, index_of(wildcards.study).names)
    return [name.slug for name in names]


def for_each_member(path):
    return lambda wildcards: expand(
        path, study=wildcards.study, population=slugs_to_read(wildcards)
    )


def members_starts(wildcards):
    return [str(census_of(wildcards.study).start(slug)) for slug in slugs_to_read(wildcards)]


def at_its_site(part, path):
    def paths(wildcards):
        plan = PLANS[wildcards.study]
        site = members_of(wildcards)[0].levels.get(plan.study.settings.site_column, "")
        return expand(path, study=wildcards.study, site=site_slug(site)) if plan.has(part) else []

    return paths


def community_settings(part):
    def text(wildcards):
        plan = PLANS[wildcards.study]
        action = [plan.actions[wildcards.action]] if wildcards.get("action") else []
        return part(plan.study, members_of(wildcards)[0], *action).model_dump_json()

    return text


rule project_cover:
    input:
        fits=for_each_member(rules.fit_rates.output.fit),
        draws=for_each_member(rules.resample_rates.output.draws),
        starts=members_starts,
        slopes=if_by_degree(for_each_member(rules.fit_heat.output.slopes)),
        stress=at_its_site("futures", rules.fit_stress.output.stress),
        heat=at_its_site("by_degree", rules.compute_dhw.output.heat),
    output:
        results=directory(WORK + "/projections/{community}"),
    log:
        LOGS + "/project_cover/{community}.log",
    resources:
        **needs("project_cover"),
    params:
        **job("project_cover"),
        study_file=study_file,
        settings=community_settings(Study.projection_inputs),
    shell:
        PROJECT


rule project_action:
    input:
        fits=for_each_member(rules.fit_rates.output.fit),
        draws=for_each_member(rules.resample_rates.output.draws),
        starts=members_starts,
        slopes=if_by_degree(for_each_member(rules.fit_heat.output.slopes)),
        stress=at_its_site("futures", rules.fit_stress.output.stress),
        heat=at_its_site("future_heat", rules.compute_dhw.output.heat),
    output:
        results=directory(WORK + "/actions/{action}/{community}"),
    log:
        LOGS + "/project_action/{action}/{community}.log",
    resources:
        **needs("project_action"),
    params:
        **job("project_action"),
        study_file=study_file,
        settings=community_settings(Study.action_inputs),
        size=lambda wildcards: len(members_of(wildcards)),
    shell:
        PROJECT + " --size {params.size}"


rule split_variance:
    input:
        fits=for_each_member(rules.fit_rates.output.fit),
        draws=for_each_member(rules.resample_rates.output.draws),
        starts=members_starts,
        slopes=if_by_degree(for_each_member(rules.fit_heat.output.slopes)),
        stress=at_its_site("futures", rules.fit_stress.output.stress),
        heat=at_its_site("future_heat", rules.compute_dhw.output.heat),
    output:
        results=directory(WORK + "/variance/{community}"),
    log:
        LOGS + "/split_variance/{community}.log",
    resources:
        **needs("split_variance"),
    params:
        **job("split_variance"),
        study_file=study_file,
        settings=community_settings(Study.refit_inputs),
    shell:
        PROJECT
