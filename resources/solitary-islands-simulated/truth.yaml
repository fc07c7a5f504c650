# SIMULATED. The truth behind solitary-islands and cant-2021. `make simulated` draws their data from this.
#
# The design is that of Cant et al. 2021. The rates are not theirs, which are not public: they are
# plausible ones, with each survival intercept solved so that λ is the published value.
seed: 1

visits:
  - date: 2016-04-15
    environment: stress
    plots: {North: 8, North West: 8, South: 8, South West: 7}
  - date: 2017-08-15
    plots: {North: 4, North West: 4, South: 4, South West: 4, Black Rock: 6}
  - date: 2018-08-15

groups:
  Acropora:
    colonies: [30, 36]
    sizes: {mean: 5.0, sd: 1.3}
    rates:
      survival: {intercept: 0.040, size: 0.3}
      growth: {intercept: 0.75, size: 0.86}
      growth_spread: {intercept: -0.6, size: -0.08}
      fission: {intercept: -4.2, size: 0.3}
      pieces: {intercept: 0.6, size: 0.05}
      piece_size: {intercept: -0.9, size: 0.95}
      piece_size_spread: {intercept: -0.6, size: 0}
      fecundity: {exponent: 1.28}
      recruitment: {settlement: 0.00004}
      recruit_size: {mean: 1.3, sd: 0.45}
    environments:
      stress:
        survival: {intercept: 0.247}
        growth: {intercept: 0.65}
        recruitment: {settlement: 0.00002}
  Turbinaria:
    colonies: [36, 40]
    sizes: {mean: 5.6, sd: 1.1}
    rates:
      survival: {intercept: 0.103, size: 0.5}
      growth: {intercept: 0.62, size: 0.89}
      growth_spread: {intercept: -0.8, size: -0.1}
      fission: {intercept: -4.5, size: 0.3}
      pieces: {intercept: 0.6, size: 0.04}
      piece_size: {intercept: -0.8, size: 0.95}
      piece_size_spread: {intercept: -0.6, size: 0}
      recruitment: {settlement: 0.00025}
      recruit_size: {mean: 1.3, sd: 0.45}
    environments:
      stress:
        survival: {intercept: 0.067}
        growth: {intercept: 0.66}
  Pocillopora aliciae:
    colonies: [32, 32]
    sizes: {mean: 4.5, sd: 1.0}
    rates:
      survival: {intercept: 0.039, size: 0.2}
      growth: {intercept: 1.1, size: 0.78}
      growth_spread: {intercept: -0.6, size: -0.08}
      fission: {intercept: -4.0, size: 0.3}
      pieces: {intercept: 0.6, size: 0.05}
      piece_size: {intercept: -0.9, size: 0.95}
      piece_size_spread: {intercept: -0.6, size: 0}
      recruitment: {settlement: 0.0015}
      recruit_size: {mean: 1.3, sd: 0.45}
    environments:
      stress:
        survival: {intercept: -1.648}
        growth: {intercept: 0.8}
        recruitment: {settlement: 0.0006}
  Encrusting:
    taxa: [Acanthastrea, Astrea, Dipsastraea, Goniopora, Micromussa, Montipora, Paragoniastrea]
    colonies: [33, 42]
    sizes: {mean: 5.7, sd: 1.2}
    rates:
      survival: {intercept: 0.408, size: 0.45}
      growth: {intercept: 0.45, size: 0.925}
      growth_spread: {intercept: -0.9, size: -0.1}
      fission: {intercept: -4.2, size: 0.3}
      pieces: {intercept: 0.6, size: 0.05}
      piece_size: {intercept: -0.8, size: 0.95}
      piece_size_spread: {intercept: -0.6, size: 0}
      fecundity: {exponent: 1.21}
      recruitment: {settlement: 0.00005}
      recruit_size: {mean: 1.3, sd: 0.45}
    environments:
      stress:
        survival: {intercept: 0.550}
        growth: {intercept: 0.43}
  Others:   # tagged, and left out of the analysis, as in the paper; not tuned
    taxa: [Porites heronensis, Stylophora pistillata]
    colonies: [18, 12]
    sizes: {mean: 4.5, sd: 1.0}
    rates:
      survival: {intercept: 0.3, size: 0.3}
      growth: {intercept: 0.8, size: 0.84}
      growth_spread: {intercept: -0.6, size: -0.08}
      recruitment: {settlement: 0.0005}
      recruit_size: {mean: 1.3, sd: 0.45}
    environments:
      stress:
        survival: {intercept: -1.8}

climate:   # the seasons and anomalies are those of Lord Howe Island, nearby
  models: 5
  years: [1985, 2006, 2100]
  coldest_c: 18.8
  warmest_c: 24.1
  warmest_month: 2
  anomaly_sd: 0.58
  anomaly_correlation: 0.6
  # CMIP5 gives the second and the last for this coast. The others are in line with global warming.
  warming: {rcp26: 0.56, rcp45: 1.36, rcp60: 1.76, rcp85: 3.25}
  model_spread: 0.2
