# Experiment 1 of the BIS-PF paper: a ball that may be hidden behind either of two others.
# A run succeeds when UncoveredAtEnd in metrics.csv is 0.
# The paper does not give the width of its likelihood, on which the outcome turns, so two are tried.
sequences:
  - {synthetic: "3123", name: behind-1, behind: 1, start: boxes}
  - {synthetic: "3123", name: behind-2, behind: 2, start: boxes}
trackers:
  - {name: bis-pf, params: {preset: paper}, grid: {sigma: [0.07, 0.2]}}
  - {name: mcmc, params: {preset: paper}, grid: {sigma: [0.07, 0.2]}}
  - {name: mfmc, params: {preset: paper}, grid: {sigma: [0.07, 0.2]}}
  - {name: dmot, params: {preset: paper}, grid: {sigma: [0.07, 0.2]}}
  - {name: mrf-jpf, params: {preset: paper}, grid: {sigma: [0.07, 0.2]}}
  - {name: pf, params: {preset: paper}, grid: {sigma: [0.07, 0.2]}}
  - {name: bis-pf, label: bis-pf-defaults}
seeds: 10
