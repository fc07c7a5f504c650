title: A simulated study, in format 2
simulated: true
format_version: 2
census: {files: [simulated.csv], layout: transitions}
environments:
  stress: {like: normal, multiply: {survival: 0.7}}
model:
  bins: 30
  year_effects: true
  growth_shape: skewed
  terms: {survival: size + Depth, growth: size * Depth}
  structure: {survival: {quadratic: true}}
model_of:
  Large: {large_class: 120}
uncertainty: {resamples: 40}
projection: {until: 2030, trajectories: 40, cover_percent: 25, heat_can_help: false}
exports: {figures: [], kernels: false}
