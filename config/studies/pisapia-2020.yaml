# yaml-language-server: $schema=../study.schema.json
title: What the sizes of colonies say about a decline
description: >-
  The two generalised corals of Pisapia et al. (2020), Projected shifts in coral size structure in the
  Anthropocene, with the rates of its Table 1. The forms of its curves could not be found, and are
  coralcast's own. Recruitment is calibrated to the paper's two values of λ, which are therefore not
  reproduced.

model:
  transform: {power: 0.5}   # equal steps of radius
  bins: 300

model_of:
  Branching:
    mesh: {first_cm2: 0.25, last_cm2: 282743}   # a radius of 3 m
    given:
      growth: {extension_mm: 74, source: Pratchett et al. 2015}
      partial_mortality:
        {chance: 0.65, over_years: 3, loses: [0.05, 0.30], source: Pisapia et al. 2016}
      survival: {at_cm2: [0.25, 3147], mortality: [0.071, 0.02], source: Kayal et al. 2018}
    fecundity: {from_cm2: 100}
    recruitment:   # per_cm2 is eggs
      {method: calibrated, target_lambda: 1.11, per_cm2: 232, size_cm2: 0.25, source: Pisapia et al. 2020}
    early_stages:
      - {name: larva, survival: 0.000009, source: Bramanti et al. 2015}
      - {name: recruit, survival: 0.5, source: Dunstan and Johnson 1998}
  Massive:
    mesh: {first_cm2: 0.25, last_cm2: 31416}   # a radius of 1 m
    given:
      growth: {extension_mm: 10, source: Pratchett et al. 2015}
      partial_mortality:
        {chance: 0.9, over_years: 3, loses: [0.02, 0.35], source: Pisapia et al. 2016}
      survival:
        at_cm2: [0, 50, 150, 250]
        mortality: [0.069, 0.041, 0.033, 0.034]
        between: stepped
        source: Edmunds 2015; Edmunds and Elahi 2007
    fecundity: {from_cm2: 50}
    recruitment:   # per_cm2 is eggs
      {method: calibrated, target_lambda: 1.08, per_cm2: 1198, size_cm2: 0.25, source: Pisapia et al. 2020}
    early_stages:
      - {name: larva, survival: 0.000009, source: Bramanti et al. 2015}
      - {name: recruit, survival: 0.35, source: Edmunds 2000}

size_signatures: {target_lambda: 0.98}
