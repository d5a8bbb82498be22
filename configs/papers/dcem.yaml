# Table 2 of Zhang and Zhou (2017): the improved DCEM against its base, with the public ACF detections.
# Both are deterministic, so one run each is enough. Needs MOTTRACK_DATA (docs/data.md).
sequences:
  - ${MOTTRACK_DATA}/mot15/PETS09-S2L1
  - ${MOTTRACK_DATA}/mot15/ADL-Rundle-6
  - ${MOTTRACK_DATA}/mot15/TUD-Stadtmitte
trackers:
  - {name: dcem-base, params: {preset: paper}}
  - {name: dcem-base, label: dcem-base+appearance, params: {preset: paper, appearance_weight: 0.8}}
  - {name: dcem-base, label: dcem-base+merging, params: {preset: paper, merge: true}}
  - {name: dcem, params: {preset: paper}}
