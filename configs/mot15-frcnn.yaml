# The five trackers and the peers on MOT15, with the Faster R-CNN detections of Bewley et al.
# Needs MOTTRACK_DATA (docs/data.md) and the `peers` extra.
sequences:
  - {path: "${MOTTRACK_DATA}/mot15/PETS09-S2L1", detections: det/det_frcnn.txt}
  - {path: "${MOTTRACK_DATA}/mot15/TUD-Stadtmitte", detections: det/det_frcnn.txt}
  - {path: "${MOTTRACK_DATA}/mot15/TUD-Campus", detections: det/det_frcnn.txt}
  - {path: "${MOTTRACK_DATA}/mot15/ADL-Rundle-6", detections: det/det_frcnn.txt}
trackers:
  - bis-pf
  - spa
  - npf
  - dcem
  - rbpf
  - {name: pf, pixels: false}  # the lifecycle that the particle trackers share, with no paper's method
  - sort
  - bytetrack
  - ocsort
  - botsort
  - cbiou
  - {name: sort, link: true}
  - {name: bytetrack, link: true}
  - {name: ocsort, link: true}
  - {name: botsort, link: true}
  - {name: cbiou, link: true}
seeds: 3
