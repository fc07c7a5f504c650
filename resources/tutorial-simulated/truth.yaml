# The rates from which simulated-survey.xlsx was drawn. They describe no real coral.
seed: 1
visits: [{date: 2021}, {date: 2022}, {date: 2023}]
groups:
  Simulated coral:
    colonies: [120]
    sizes: {mean: 3.5, sd: 1.2}
    rates:
      survival: {intercept: 0.6, size: 0.45}
      growth: {intercept: 0.6, size: 0.87}
      growth_spread: {intercept: -0.7, size: -0.08}
      recruitment: {settlement: 0.0012}
      recruit_size: {mean: 1.4, sd: 0.4}
