# The studies that `snakemake --cores 8` runs: names from config/studies/, or paths of study files.
studies: [plesiastrea, solitary-islands]
