# yaml-language-server: $schema=../study.schema.json
title: Plesiastrea versipora in seven size classes
description: >-
  The matrix model of Sheena N. Su (2014, thesis, Macquarie University), fitted to her census and her
  survey of sizes in Sydney Harbour. Her results need the standard deviation of growth halved, so the
  baseline halves it, and a variant does not.

census:
  files:
    - path: ../../resources/plesiastrea-sydney/tagged_colonies.csv
      set: {taxon: Plesiastrea versipora, date: 2012}
  layout: transitions
  columns: {size: area_2012_cm2, size_next: area_2013_cm2, fate: survived}

model:
  year_effects: false   # these three as in the thesis
  growth_shape: normal
  structure: {survival: {quadratic: false}}
  transform: log10
  class_edges_cm2: [3.16228, 10, 31.6228, 100, 316.228, 1000, 3162.28, 10000]
  class_rates: midpoint
  outside_mesh: lose
  growth_sd: of_residuals
  given:
    growth_spread: {factor: 0.5, source: "Su 2014, supplement 1"}
  recruitment:
    method: size_structure
    file: {path: ../../resources/plesiastrea-sydney/size_survey.csv, columns: {size: area_cm2}}
    size_cm2: 5   # the first class
    parent_survives: false

variants:
  her field rate:
    recruitment: {method: given, per_cm2: 0.0051, source: Su 2014}
  survival × 0.9:
    multiply: {survival: 0.9}
  whole sd:
    given: {growth_spread: none}

projection:
  substrate_cm2: unlimited   # as in the thesis
  until: 2033
