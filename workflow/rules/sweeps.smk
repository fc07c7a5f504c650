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


rule sweep_block:
    input:
        fit=rules.fit_rates.output.fit,
        start=of_population(CensusPaths.start),
        stress=if_swept_from("stress", rules.fit_stress.output.stress),
        heat=if_swept_from("heat", rules.compute_dhw.output.heat),
        observed=if_swept_from("observations", rules.read_observations.output.observed),
        extracts=if_swept_from("netcdf", rules.extract_sst.output.extract),
    output:
        swept=directory(WORK + "/sweeps/{population}/{block}"),
    log:
        LOGS + "/sweep_block/{population}/{block}.log",
    wildcard_constraints:
        block="[a-f0-9]+",
    resources:
        **needs("sweep_block"),
    params:
        **job("sweep_block"),
        study_file=study_file,
        settings=block_settings,
    shell:
        "{params.python:q} {params.script:q} --log {log:q}"
        " --fit {input.fit:q} --start {input.start:q} --stress {input.stress:q}"
        " --heat {input.heat:q} --observed {input.observed:q} --extracts {input.extracts:q}"
        " --study-file {params.study_file:q} --settings {params.settings:q}"
        " --swept {output.swept:q}"
