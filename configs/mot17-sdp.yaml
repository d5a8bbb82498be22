# The five trackers and the peers on the second halves of MOT17, with the public SDP detections.
# Needs MOTTRACK_DATA (docs/data.md) and the `peers` extra.
sequences:
  - {path: "${MOTTRACK_DATA}/mot17", detections: det/det_sdp.txt}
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
