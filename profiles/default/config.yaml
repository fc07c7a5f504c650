# The Snakefile takes a lock that dies with its run. With these two, a killed run recovers by itself.
nolock: true
rerun-incomplete: true
# Jobs are short, and the default scheduler takes longer to choose one than this takes to run it.
scheduler: greedy
# A rule hands its job to a process that is already running, and needs no Snakemake of its own.
force-use-threads: true
