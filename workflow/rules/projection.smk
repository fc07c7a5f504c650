# A community is one population, or all that share a substrate.

PROJECT = (
    "{params.python:q} {params.script:q} --log {log:q} --settings {params.settings:q}"
    " --fits {input.fits:q} --draws {input.draws:q} --starts {input.starts:q}"
    " --slopes {input.slopes:q} --stress {input.stress:q} --heat {input.heat:q}"
    " --study-file {params.study_file:q} --results {output.results:q}"
)


rule project_cover:
    input:
        fits=for_each_member(rules.fit_rates.output.fit),
        draws=for_each_member(rules.resample_rates.output.draws),
        starts=members_starts,
        slopes=if_by_degree(for_each_member(rules.fit_heat.output.slopes)),
        stress=at_its_site("futures", rules.fit_stress.output.stress),
        heat=at_its_site("by_degree", rules.compute_dhw.output.heat),
    output:
        results=directory("results/{study}/work/projections/{community}"),
    log:
        "results/{study}/logs/project_cover/{community}.log",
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
        results=directory("results/{study}/work/actions/{action}/{community}"),
    log:
        "results/{study}/logs/project_action/{action}/{community}.log",
    resources:
        **needs("project_action"),
    params:
        **job("project_action"),
        study_file=study_file,
        settings=community_settings(Study.action_inputs),
        size=lambda wildcards: len(members_of(wildcards)),
    shell:
        f"{PROJECT} --size {{params.size}}"


rule split_variance:
    input:
        fits=for_each_member(rules.fit_rates.output.fit),
        draws=for_each_member(rules.resample_rates.output.draws),
        starts=members_starts,
        slopes=if_by_degree(for_each_member(rules.fit_heat.output.slopes)),
        stress=at_its_site("futures", rules.fit_stress.output.stress),
        heat=at_its_site("future_heat", rules.compute_dhw.output.heat),
    output:
        results=directory("results/{study}/work/variance/{community}"),
    log:
        "results/{study}/logs/split_variance/{community}.log",
    resources:
        **needs("split_variance"),
    params:
        **job("split_variance"),
        study_file=study_file,
        settings=community_settings(Study.refit_inputs),
    shell:
        PROJECT
