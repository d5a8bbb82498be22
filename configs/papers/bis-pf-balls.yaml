# Experiment 2 of the BIS-PF paper (its tables 1 to 3): 16 identical balls.
# Read AssignedError, UncoveredAtEnd and ms_per_frame in metrics.csv. The paper's MIPF is `pf`.
sequences:
  - {synthetic: balls, name: 16-balls, targets: 16, frames: 1000, start: boxes}
trackers:
  - {name: bis-pf, params: {preset: paper}}
  - {name: mcmc, params: {preset: paper}}
  - {name: mfmc, params: {preset: paper}}
  - {name: dmot, params: {preset: paper}}
  - {name: mrf-jpf, params: {preset: paper}}
  - {name: pf, params: {preset: paper}}
  - {name: bis-pf, label: bis-pf-wide, params: {preset: paper, sigma: 0.2}}
  - {name: bis-pf, label: bis-pf-defaults}
seeds: 10
