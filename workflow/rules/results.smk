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
        tables=directory(WORK + "/tables"),
    log:
        LOGS + "/write_tables.log",
    resources:
        **needs("write_tables"),
    params:
        **job("write_tables"),
        settings=settings(lambda study: study.table_inputs),
        # A command line has no room for the name of every block, or of every action everywhere.
        sweeps=lambda wildcards, output: Path(output.tables).with_name("sweeps"),
        actions=lambda wildcards, output: Path(output.tables).with_name("actions"),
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
        figures=directory(WORK + "/figures/{population}"),
    log:
        LOGS + "/draw_population/{population}.log",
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
        figures=directory(WORK + "/overview"),
    log:
        LOGS + "/draw_figures.log",
    resources:
        **needs("draw_figures"),
    params:
        **job("draw_figures"),
        settings=settings(lambda study: study.report_inputs),
    shell:
        "{params.python:q} {params.script:q} --log {log:q}"
        " --tables {input.tables:q} --settings {params.settings:q}"
        " --figures {output.figures:q}"


rule write_report:
    input:
        tables=rules.write_tables.output.tables,
        overview=rules.draw_figures.output.figures,
        figures=for_each_population(rules.draw_population.output.figures),
    output:
        report="results/{study}/report.html",
        pages=directory("results/{study}/pages"),
    log:
        LOGS + "/write_report.log",
    resources:
        **needs("write_report"),
    params:
        **job("write_report"),
        settings=settings(lambda study: study.report_inputs),
    shell:
        "{params.python:q} {params.script:q} --log {log:q}"
        " --tables {input.tables:q} --overview {input.overview:q} --figures {input.figures:q}"
        " --settings {params.settings:q} --report {output.report:q} --pages {output.pages:q}"
