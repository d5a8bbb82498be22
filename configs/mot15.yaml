# The five trackers and the four peers on MOT15, with the public ACF detections.
# Needs MOTTRACK_DATA (docs/data.md) and the `peers` extra.
sequences:
  - ${MOTTRACK_DATA}/mot15/PETS09-S2L1
  - ${MOTTRACK_DATA}/mot15/TUD-Stadtmitte
  - ${MOTTRACK_DATA}/mot15/TUD-Campus
  - ${MOTTRACK_DATA}/mot15/ADL-Rundle-6
trackers: [bis-pf, spa, npf, dcem, rbpf, sort, bytetrack, ocsort, botsort]
seeds: 3
