# Experiment 3 of the BIS-PF paper, which ran only BIS-PF on it: 36 identical balls.
sequences:
  - {synthetic: balls, name: 36-balls, targets: 36, frames: 1000, start: boxes}
trackers:
  - {name: bis-pf, params: {preset: paper}}
  - {name: bis-pf, label: bis-pf-defaults}
seeds: 10
