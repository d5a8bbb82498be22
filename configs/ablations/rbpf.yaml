# What each part of rbpf does, on the four short OTB sequences.
sequences:
  - ${MOTTRACK_DATA}/otb/Girl
  - ${MOTTRACK_DATA}/otb/Man
  - ${MOTTRACK_DATA}/otb/Crossing
  - ${MOTTRACK_DATA}/otb/Couple
trackers:
  - rbpf
  - ivt
  - rbpf-static
  - {name: rbpf, label: grey, params: {appearance_params: {features: grey}}}
  - {name: rbpf, label: one-round, params: {rounds: 1, particles: 260}}
  - {name: rbpf, label: no-occlusion, params: {occlusion: 0}}
  - {name: rbpf, label: no-anchor, params: {anchor: 0}}
seeds: 5
