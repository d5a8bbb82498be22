# The true boxes as detections: what a tracker loses by itself. Needs MOTTRACK_DATA (docs/data.md) and `peers`.
sequences:
  - {set: mot17, path: "${MOTTRACK_DATA}/mot17", detector: oracle}
  - {set: dancetrack, path: "${MOTTRACK_DATA}/dancetrack", detector: oracle}
  - {set: kitti, path: "${MOTTRACK_DATA}/kitti", detector: oracle}
  - {set: flies, path: "${MOTTRACK_DATA}/animals/two-flies", detector: oracle}
trackers: [bis-pf, dcem, sort, bytetrack, ocsort, botsort, cbiou]
seeds: 1
