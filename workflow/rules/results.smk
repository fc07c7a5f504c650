from coralcast.results.columns import COLUMNS


rule write_tables:
    input:
        census=groups_folder,
        fits=for_each_population(rules.fit_rates.output.fit),
        outcomes=for_each_population(rules.analyse_kernels.output.outcomes),
        projections=every_projection,
        slopes=if_by_degree(for_each_population(rules.fit_heat.output.slopes)),
        variance=every_split,
        acted=every_action,
        series=every_series,
        contrasts=every_contrast,
        answers=every_answer,
        blocks=every_block,
        observed=if_study_has("observations", rules.read_observations.output.observed),
        heat=if_study_has("climate", rules.compute_dhw.output.heat),
        stress=if_study_has("futures", rules.fit_stress.output.stress),
    output:
        csv=expand("results/{{study}}/tables/{table}.csv", table=COLUMNS),
        tables=directory("results/{study}/work/tables"),
    log:
        "results/{study}/logs/write_tables.log",
    resources:
        **needs("write_tables"),
    params:
        **job("write_tables"),
        settings=settings(lambda study: study.table_inputs),
        # A command line has no room for the name of every block, or of every action everywhere.
        sweeps=beside("tables", "sweeps"),
        actions=beside("tables", "actions"),
    shell:
        "{params.python:q} {params.script:q} --log {log:q} --settings {params.settings:q}"
        " --census {input.census:q} --fits {input.fits:q} --outcomes {input.outcomes:q}"
        " --projections {input.projections:q} --heat {input.heat:q} --stress {input.stress:q}"
        " --series {input.series:q} --contrasts {input.contrasts:q} --sweeps {params.sweeps:q}"
        " --answers {input.answers:q} --slopes {input.slopes:q} --variance {input.variance:q}"
        " --actions {params.actions:q}"
        " --observed {input.observed:q} --csv {output.csv:q} --tables {output.tables:q}"


rule draw_population:
    input:
        transitions=of_population(CensusPaths.transitions),
        measurements=of_population(CensusPaths.measurements),
        fit=rules.fit_rates.output.fit,
        draws=rules.resample_rates.output.draws,
        kernels=rules.build_kernels.output.kernels,
    output:
        figures=directory("results/{study}/figures/{population}"),
    log:
        "results/{study}/logs/draw_population/{population}.log",
    resources:
        **needs("draw_population"),
    params:
        **job("draw_population"),
        settings=own_settings(Study.drawing_inputs),
    shell:
        "{params.python:q} {params.script:q} --log {log:q} --settings {params.settings:q}"
        " --transitions {input.transitions:q} --fit {input.fit:q} --draws {input.draws:q}"
        " --measurements {input.measurements:q}"
        " --kernels {input.kernels:q} --figures {output.figures:q}"


rule draw_figures:
    input:
        tables=rules.write_tables.output.tables,
    output:
        figures=directory("results/{study}/figures/overview"),
    log:
        "results/{study}/logs/draw_figures.log",
    resources:
        **needs("draw_figures"),
    params:
        **job("draw_figures"),
        settings=settings(lambda study: study.report_inputs),
    shell:
        "{params.python:q} {params.script:q} --log {log:q}"
        " --tables {input.tables:q} --settings {params.settings:q}"
        " --figures {output.figures:q}"


rule checksum_archives:
    input:
        lifecycle.RECORDS_BEGAN,
        cmip=cmip_downloads,
        coraltemp=if_study_has("coraltemp", rules.download_coraltemp.output.fetched),
    output:
        archives="results/{study}/work/archives.json",
    log:
        "results/{study}/logs/checksum_archives.log",
    resources:
        **needs("checksum_archives"),
    params:
        **job("checksum_archives"),
        study_file=study_file,
        files=users_digest("netcdf"),
    shell:
        "{params.python:q} {params.script:q} --log {log:q} --study-file {params.study_file:q}"
        " --fetched {input.cmip:q} {input.coraltemp:q} --archives {output.archives:q}"


rule write_report:
    input:
        tables=rules.write_tables.output.tables,
        overview=rules.draw_figures.output.figures,
        figures=for_each_population(rules.draw_population.output.figures),
        archives=if_study_has("archives", rules.checksum_archives.output.archives),
    output:
        report=report(
            "results/{study}/report.html", category="{study}", labels={"file": "report.html"}
        ),
        pages=directory("results/{study}/pages"),
        record="results/{study}/record.json",
    log:
        "results/{study}/logs/write_report.log",
    resources:
        **needs("write_report"),
    params:
        **job("write_report"),
        study_file=study_file,
        files=every_digest,
        history=beside("report", "history.json"),
        settings=settings(lambda study: study.report_inputs),
    shell:
        "{params.python:q} {params.script:q} --log {log:q}"
        " --tables {input.tables:q} --overview {input.overview:q} --figures {input.figures:q}"
        " --settings {params.settings:q} --report {output.report:q} --pages {output.pages:q}"
        " --archives {input.archives:q} --study-file {params.study_file:q}"
        " --digests {params.files:q} --history {params.history:q} --record {output.record:q}"
