# From a checkout: conda env create --file environment.yml
name: coralcast
channels: [conda-forge, nodefaults]
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - snakemake
      # On an Intel Mac or ARM Linux, leave out `mixed`.
      - --editable .[carbonate,mixed]
