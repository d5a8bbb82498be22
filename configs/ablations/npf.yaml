# What each part of npf does, on the four short OTB sequences.
sequences:
  - ${MOTTRACK_DATA}/otb/Girl
  - ${MOTTRACK_DATA}/otb/Man
  - ${MOTTRACK_DATA}/otb/Crossing
  - ${MOTTRACK_DATA}/otb/Couple
trackers:
  - npf
  - {name: npf, grid: {sigma: [0.01, 0.04, 0.1]}}
  - {name: npf, label: paper-band, params: {n_eff_low: 0.375, n_eff_high: 0.5}}
  - {name: npf, label: one-round, params: {rounds: 1, particles: 120}}
  - {name: npf, label: paper-motion, params: {box_motion: autoregressive}}
  - {name: npf, label: no-edges, params: {appearance_params: {edges: 0}}}
  - {name: npf, label: one-cell, params: {appearance_params: {cells: 1}}}
  - {name: npf, label: no-adaptation, params: {box_adaptation: 0}}
  - {name: npf, label: no-anchor, params: {anchor: 0}}
seeds: 5
