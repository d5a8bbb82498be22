# Figure 8 of the NPF paper: five filters with the same histogram, motion and 40 particles.
# The paper's error is BoxError in metrics.csv. It gives no σ for its baselines; see npf-curves.yaml.
sequences:
  - ${MOTTRACK_DATA}/otb/Girl
  - ${MOTTRACK_DATA}/otb/Man
  - ${MOTTRACK_DATA}/otb/Crossing
  - ${MOTTRACK_DATA}/otb/Couple
trackers:
  - {name: npf, params: {preset: paper}}
  - {name: pf, params: {preset: paper, particles: 40, appearance: kernel-histogram, box_motion: autoregressive}}
  - {name: apf, params: {preset: paper}}
  - {name: rpf, params: {preset: paper}}
  - {name: upf, params: {preset: paper}}
seeds: 10
