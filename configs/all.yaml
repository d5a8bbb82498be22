# The five trackers and the peers on all seven sets, with a table and a verdict for each set.
# Needs MOTTRACK_DATA (docs/data.md) and the `peers` extra.
sequences:
  - {set: mot17, path: "${MOTTRACK_DATA}/mot17"}
  - {set: mot17-sdp, path: "${MOTTRACK_DATA}/mot17", detections: det/det_sdp.txt}
  - {set: dancetrack, path: "${MOTTRACK_DATA}/dancetrack"}
  - {set: kitti, path: "${MOTTRACK_DATA}/kitti"}
  - {set: kitti-pointrcnn, path: "${MOTTRACK_DATA}/kitti", detections: det/det_pointrcnn.txt}
  - {set: mot15, path: "${MOTTRACK_DATA}/mot15"}
  - {set: mot15-frcnn, path: "${MOTTRACK_DATA}/mot15", detections: det/det_frcnn.txt}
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
