# Experiment 1 of the BIS-PF paper: a ball that may be hidden behind either of two others.
# A run succeeds when UncoveredAtEnd in metrics.csv is 0.
sequences:
  - {synthetic: "3123", name: behind-1, behind: 1, start: boxes}
  - {synthetic: "3123", name: behind-2, behind: 2, start: boxes}
trackers:
  - {name: bis-pf, params: {preset: paper}}
  - {name: mcmc, params: {preset: paper}}
  - {name: mfmc, params: {preset: paper}}
  - {name: dmot, params: {preset: paper}}
  - {name: mrf-jpf, params: {preset: paper}}
  - {name: pf, params: {preset: paper}}
  - {name: bis-pf, label: bis-pf-defaults}
seeds: 10
