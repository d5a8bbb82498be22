# What each part of bis-pf does for identical targets: a crowded court, and the hidden ball.
sequences:
  - {synthetic: balls, name: crowded, targets: 16, frames: 500, width: 320, seed: 1, start: boxes}
  - {synthetic: "3123", name: behind-1, behind: 1, start: boxes}
  - {synthetic: "3123", name: behind-2, behind: 2, start: boxes}
trackers:
  - bis-pf
  - {name: bis-pf, label: no-field, params: {beta: 0, keep_modes: false}}
  - {name: bis-pf, label: one-beta, params: {edge_beta: false}}
  - {name: bis-pf, label: no-keep-modes, params: {keep_modes: false}}
  - {name: bis-pf, label: no-manoeuvres, params: {box_manoeuvres: 0, box_acceleration: 4}}
  - {name: bis-pf, label: no-stripes, params: {appearance_params: {stripes: 1}}}
seeds: 5
