# What the job of one community, or of one block of a sweep, reads.

from coralcast.projection.membership import donors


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


def site_of(wildcards):
    column = PLANS[wildcards.study].study.settings.site_column
    return site_slug(index_of(wildcards.study).level(wildcards.population, column))


def if_swept_from(source, path):
    """A block reads the last stage of the climate that its axes leave alone."""

    def paths(wildcards):
        if source not in PLANS[wildcards.study].sweep_sources:
            return []
        names = {"site": site_of(wildcards), "run": runs_of(wildcards.study)}
        return list(dict.fromkeys(expand(path, study=wildcards.study, **names)))

    return paths


def block_settings(wildcards):
    return PLANS[wildcards.study].block_at(wildcards.block, site_of(wildcards)).model_dump_json()
