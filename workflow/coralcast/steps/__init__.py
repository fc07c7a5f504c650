"""What the Snakefile and the scripts need in order to run the library as jobs."""
