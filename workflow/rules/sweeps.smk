rule sweep_block:
    input:
        fit=rules.fit_rates.output.fit,
        start=of_population(CensusPaths.start),
        stress=if_swept_from("stress", rules.fit_stress.output.stress),
        heat=if_swept_from("heat", rules.compute_dhw.output.heat),
        observed=if_swept_from("observations", rules.read_observations.output.observed),
        extracts=if_swept_from("netcdf", rules.extract_sst.output.extract),
    output:
        swept=directory("results/{study}/work/sweeps/{population}/{block}"),
    log:
        "results/{study}/logs/sweep_block/{population}/{block}.log",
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
