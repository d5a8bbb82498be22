# What each part of bis-pf does for detected pedestrians.
sequences:
  - ${MOTTRACK_DATA}/mot15
trackers:
  - {name: bis-pf, label: no-field, params: {beta: 0, keep_modes: false}}
  - {name: bis-pf, label: no-colour-likelihood, params: {sigma: 100}}
  - {name: bis-pf, label: paper, params: {preset: paper}}
seeds: 3
