# yaml-language-server: $schema=../study.schema.json
title: Acropora hyacinthus under acidification and stronger storms
description: >-
  The model of Madin, Hughes and Connolly (2012), Calcification, storm damage and population
  resilience of tabular corals under climate change. Its rates are given, from their data at Lizard
  Island. The paper's own temperatures and saturation states are not public, so those here are
  computed. The paper's λ today lies between those of two places on the reef.

model:
  transform: log10
  unit: m2
  mesh: {first_cm2: 31.6228, last_cm2: 100000}
  given:
    growth: {intercept: 0.03228, size: 0.86289, sd: 0.1194, source: the authors' 35 colonies}
    survival: {mortality: 0.066, source: Madin et al. 2012}
  recruitment:
    method: given
    per_cm2: 0.00074   # 7.4 a m²
    size_cm2: 31.6228
    parent_survives: false
    source: Madin et al. 2012
  storms:
    shape_factor: {intercept: 1.6869, slope: 0.5436, sd: 0.3827, source: the authors' 220 colonies}
    threshold: {location: 15.53, scale: 7.80, source: "the authors' water speeds, 1967 to 2003"}
    substrate_mn_m2: 0.2912

model_of:
  At the crest: {}
  Four metres in:
    storms: {threshold: {location: 18.15, scale: 9.15}}

variants:   # the paper's 95% limits of recruitment
  4.7 recruits a m²: {recruitment: {per_cm2: 0.00047}}
  11.7 recruits a m²: {recruitment: {per_cm2: 0.00117}}

acidification:
  co2_ppm: [280, 380, 560, 750]
  today_ppm: 380
  temperature_c: 27
  stronger_storms: {from_ppm: 560, by: [0.02, 0.11]}
