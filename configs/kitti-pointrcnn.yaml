# The five trackers and the peers on KITTI's cars, with PointRCNN detections.
# Its detections and its truth both count pixels from 0, so they agree.
# Needs MOTTRACK_DATA (docs/data.md) and the `peers` extra.
sequences:
  - {path: "${MOTTRACK_DATA}/kitti", detections: det/det_pointrcnn.txt}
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
