# Experiment 6 of the BIS-PF paper: PETS 2009, with detections added to the likelihood.
sequences:
  - ${MOTTRACK_DATA}/mot15/PETS09-S2L1
trackers:
  - {name: bis-pf, params: {preset: paper}}
seeds: 10
