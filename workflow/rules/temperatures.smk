rule read_observations:
    input:
        users_files("observed"),
        lifecycle.RECORDS_BEGAN,
        fetched=if_study_has("coraltemp", rules.download_coraltemp.output.fetched),
    output:
        observed=directory("results/{study}/work/observed/{site}"),
    log:
        "results/{study}/logs/read_observations/{site}.log",
    resources:
        **needs("read_observations"),
    params:
        **job("read_observations"),
        study_file=study_file,
        settings=observation_settings,
        files=users_digest("observed"),
    shell:
        "{params.python:q} {params.script:q} --log {log:q} --fetched {input.fetched:q}"
        " --study-file {params.study_file:q} --settings {params.settings:q}"
        " --observed {output.observed:q}"


checkpoint list_models:
    input:
        users_files("netcdf"),
        lifecycle.RECORDS_BEGAN,
        fetched=cmip_downloads,
    output:
        listings=directory("results/{study}/work/models"),
    log:
        "results/{study}/logs/list_models.log",
    resources:
        **needs("list_models"),
    params:
        **job("list_models"),
        study_file=study_file,
        settings=settings(lambda study: study.settings.climate),
        files=users_digest("netcdf"),
    shell:
        "{params.python:q} {params.script:q} --log {log:q} --fetched {input.fetched:q}"
        " --study-file {params.study_file:q} --settings {params.settings:q}"
        " --listings {output.listings:q}"


rule extract_sst:
    input:
        listing=lambda wildcards: str(listing_path(listings_of(wildcards.study), wildcards.run)),
    output:
        extract=directory("results/{study}/work/extracts/{run}"),
    log:
        "results/{study}/logs/extract_sst/{run}.log",
    resources:
        **needs("extract_sst"),
    params:
        **job("extract_sst"),
        study_file=study_file,
        settings=settings(lambda study: study.extraction_inputs),
    shell:
        "{params.python:q} {params.script:q} --log {log:q} --listing {input.listing:q}"
        " --study-file {params.study_file:q} --settings {params.settings:q}"
        " --extract {output.extract:q}"
