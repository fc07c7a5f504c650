# yaml-language-server: $schema=../study.schema.json
title: How much recruitment explains the sizes of Plesiastrea versipora?
description: >-
  The model of Precoda et al. (2018), How does a widespread reef coral maintain a population in an
  isolated environment? Its rates are given, as they also rest on data that are not shipped.
  Recruitment is fitted to Sheena N. Su's survey of sizes in Sydney Harbour.

census:   # for the residuals, the points under the curves and the projection's start
  files:
    - path: ../../resources/plesiastrea-sydney/tagged_colonies.csv
      set: {taxon: Plesiastrea versipora, date: 2012}
  layout: transitions
  columns: {size: area_2012_cm2, size_next: area_2013_cm2, fate: survived}

model:
  year_effects: false   # as in the paper
  transform: {power: 0.16666667}
  bins: 300
  mesh: {first_cm2: 0.35, last_cm2: 1600}
  outside_mesh: rescale
  given:
    growth: {intercept: 0.232318, size: 0.908157, sd: 0.108312, source: Precoda et al. 2018}
    survival: {intercept: 0, size: 2.058435, factor: 0.99, source: Precoda et al. 2018}
  fecundity:
    factors:
      reproductive: {intercept: -6.058077, size: 3.209618, source: Precoda et al. 2018}
      female: {intercept: 1.622353, area: -0.0099198, source: Precoda et al. 2018}
  recruitment:
    method: size_structure
    file: {path: ../../resources/plesiastrea-sydney/size_survey.csv, columns: {size: area_cm2}}
    detection_cm2: 20
    size_cm2: 0.35
    parent_survives: false
    source: Precoda et al. 2018

diagnostics: true

variants:
  growth fitted to the shipped census:
    given: {growth: none}
    growth_sd: of_residuals
    growth_shape: normal

projection:
  substrate_cm2: unlimited   # as in the paper
  until: 2023   # with no limit on space, a growing population is soon out of range
