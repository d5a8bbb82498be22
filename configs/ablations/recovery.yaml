# Without recovery, on a full occlusion (Jogging-1) and in deep shadow (Human8); compare configs/otb.yaml.
sequences:
  - ${MOTTRACK_DATA}/otb-hard
trackers:
  - {name: npf, label: npf-no-recovery, params: {occlusion: 0}}
  - {name: rbpf, label: rbpf-no-recovery, params: {occlusion: 0}}
seeds: 5
