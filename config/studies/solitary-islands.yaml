# yaml-language-server: $schema=../study.schema.json
title: The Solitary Islands, simulated
description: >-
  A simulated census and simulated temperatures with the design of Cant et al. (2021), under
  coralcast's defaults. The true rates were tuned to the paper's eight values of λ, and their own
  projection is dashed in the figures of cover. As in the paper, Turbinaria truly gains a little from
  heat, so that the true cover is a little higher under hotter pathways. One hot year cannot show
  that, and the default lets heat only harm, so here it has the pathways in the opposite order.
  The study cant-2021 has the paper's method.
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

model:
  fecundity:
    exponent: {Acropora: 1.28, Encrusting: 1.21}   # tabular and massive corals, Hall & Hughes 1996

climate:
  sst: [../../resources/solitary-islands-simulated/simulated_sst.csv]

compare_with:
  published: ../../resources/solitary-islands-simulated/published_lambda.csv
  "true": ../../resources/solitary-islands-simulated/simulated_true_lambda.csv

# Remove this too when the data are your own.
truth: ../../resources/solitary-islands-simulated/truth.yaml

# The figures of these two are made up.
actions:
  nursery:
    outplant: {group: Acropora, colonies: 50, size_cm2: 10, first_year_loss: 0.2}
    from: 2027
    to: 2050
  shade: {cool_dhw: 2, from: 2027}
