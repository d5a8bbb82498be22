# What the steering of σ adds, on the four short OTB sequences.
sequences:
  - ${MOTTRACK_DATA}/otb/Girl
  - ${MOTTRACK_DATA}/otb/Man
  - ${MOTTRACK_DATA}/otb/Crossing
  - ${MOTTRACK_DATA}/otb/Couple
trackers:
  - npf
  - {name: npf, grid: {sigma: [0.01, 0.1]}}
  - {name: npf, label: paper-band, params: {n_eff_low: 0.375, n_eff_high: 0.5}}
seeds: 20
