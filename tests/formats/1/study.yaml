title: A simulated study, in format 1
simulated: true
format_version: 1
census: {files: [simulated.csv], layout: transitions}
environments:
  stress: {like: normal, multiply: {survival: 0.7}}
model: {bins: 30}
model_of:
  Large: {large_class: 120}
uncertainty: {resamples: 10}
projection: {until: 2030, trajectories: 10}
exports: {figures: [], kernels: false}
