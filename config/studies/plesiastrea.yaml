# yaml-language-server: $schema=../study.schema.json
title: Plesiastrea versipora in Sydney Harbour
description: >-
  A real census of tagged colonies at Fairlight Beach, 2012 to 2013, by Sheena N. Su (2014, thesis,
  Macquarie University), also published in Precoda et al. (2018).

census:
  files:
    - path: ../../resources/plesiastrea-sydney/tagged_colonies.csv
      set: {taxon: Plesiastrea versipora, date: 2012}   # the file has neither column
  layout: transitions
  columns:   # role: header
    size: area_2012_cm2
    size_next: area_2013_cm2
    fate: survived
  newcomers: recruit   # the 11 colonies with no size in 2012
