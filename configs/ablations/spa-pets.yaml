# spa on PETS09-S2L1: showing only the targets in sight, and from pixels alone.
sequences:
  - ${MOTTRACK_DATA}/mot15/PETS09-S2L1
  - {path: "${MOTTRACK_DATA}/mot15/PETS09-S2L1", name: PETS-background, detector: background}
trackers:
  - spa
  - {name: spa, label: spa-in-sight, params: {only_in_sight: true}}
seeds: 1
