# yaml-language-server: $schema=../study.schema.json
title: The Solitary Islands by Cant et al.'s method, simulated
description: >-
  The method of Cant et al. (2021), The projected degradation of subtropical coral assemblages by
  recurrent thermal stress, on a simulated census and simulated temperatures. The true rates were
  tuned to the paper's eight values of λ. It demonstrates the method, and does not reproduce the paper.
simulated: true   # remove this when the data are your own

census:
  files: [../../resources/solitary-islands-simulated/simulated_census.csv]

groups:
  Acropora: [Acropora]
  Turbinaria: [Turbinaria]
  Pocillopora aliciae: [Pocillopora aliciae]
  Encrusting: [Acanthastrea, Astrea, Dipsastraea, Goniopora, Micromussa, Montipora, Paragoniastrea]
exclude: [Porites heronensis, Stylophora pistillata]

environments:
  normal: {years: [2017]}
  stress: {years: [2016]}   # April 2016 to August 2017

# The lines marked "paper" follow Cant et al. The study solitary-islands has coralcast's defaults.
model:
  year_effects: false                # paper: the two surveyed years are all that there are
  growth_shape: normal               # paper
  structure: {survival: {quadratic: false}}   # paper
  large_class: {Acropora: 665, Turbinaria: 330, Pocillopora aliciae: 244, Encrusting: 706}   # paper
  large_class_equations: published   # paper
  # intervals: rescaled              # paper; off, as it biases λ by up to 0.1
  random_effects: [site]
  fecundity:
    exponent: {Acropora: 1.28, Encrusting: 1.21}   # tabular and massive corals, Hall & Hughes 1996

uncertainty: {method: jackknife}     # paper, but with the standard error of λ, not of a mean

climate:
  sst: [../../resources/solitary-islands-simulated/simulated_sst.csv]
  mmm: hottest_month_mean            # paper
  hotspot_threshold: 0               # paper

projection:
  resample: false                    # paper: only the weather varies
  heat_can_help: true                # paper
  substrate_cm2: unlimited           # paper

compare_with:
  published: ../../resources/solitary-islands-simulated/published_lambda.csv
  "true": ../../resources/solitary-islands-simulated/simulated_true_lambda.csv
