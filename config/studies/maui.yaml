# yaml-language-server: $schema=../study.schema.json
# The first run needs the internet and the extra `download`, and fetches some gigabytes.
title: Three corals of a reef on Maui
description: >-
  A real census of site OCC-MAI-017 on Maui, Hawaii, with five visits from 2014 to 2024, through
  the heatwave of 2015. The fieldwork and the data are those of NOAA's Pacific Islands Fisheries
  Science Center (github.com/Camir314/PIFSC_VitalRates, commit abe538e). The analysis is not NOAA's.
  Montipora was searched for on a twentieth of the area, and its cover is scaled up to match.
  It is then nearly all of the three groups' cover. Any heat between the visits of 2017 and 2024,
  such as that of 2019, is part of what the study calls normal years.

census:
  files:
    - url: https://raw.githubusercontent.com/Camir314/PIFSC_VitalRates/abe538e3f9cdbbaae044184abb4c8b3610fc7924/Data/ColonyTransitions/HARAMP24_ColonyTransitions.csv
      sha256: 26035e7f943243af0b76b22636f4f016bcc2883709bcecff0ae84717133aafac
  effort:
    url: https://raw.githubusercontent.com/Camir314/PIFSC_VitalRates/abe538e3f9cdbbaae044184abb4c8b3610fc7924/Data/MetaData/VitalRates_SurveyEffort.csv
    sha256: 4424cc8d5ccd3fd43b7c206ef48286803707bd01b2ca76dd5e94b2f9890e83a1
    columns: {taxon: Genus, date: Year, area_searched: Effort}
    keep: {Site: OCC-MAI-017}
  keep: {Site: OCC-MAI-017}   # the file has nine sites
  layout: transitions
  columns:   # role: header
    colony: Site_Genet
    taxon: Genus_Code
    date: Date_STA
    date_next: Date_END
    size: Shape_Area_STA
    size_next: Shape_Area_END
    fate: TransitionTypeSimple
  size: {unit: m2}
  fates: {alive: GROW, dead: MORT, recruit: RECR}
  zero_size: dead

groups:
  Montipora: MOSP
  Pocillopora: POCS
  Porites: POSP

environments:
  # The visit of November 2015 fell within the bleaching, so its deaths lie on both sides of it.
  stress: {years: [2014, 2015]}

climate:
  site: {latitude: 20.804504, longitude: -156.60713}   # from NOAA's VitalRates_LatLong.csv
  download:
    coraltemp: true   # NOAA Coral Reef Watch. The models are corrected to it
    cmip:
      models: [ACCESS-ESM1-5, GFDL-ESM4, MRI-ESM2-0]
      experiments: [ssp126, ssp245, ssp585]

# These two show how to ask what would help. Their figures are made up, and are nobody's plan.
actions:
  illustrative outplanting:
    outplant: {group: Pocillopora, colonies: 20, size_cm2: 20, first_year_loss: 0.3}
    from: 2027
  illustrative shading: {cool_dhw: 2, from: 2027}
